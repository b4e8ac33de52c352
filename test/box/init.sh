#!/busybox sh
# The initrd: mounts the guest's three disks, adds the service that takes the test's commands, and starts systemd.
set -e
/busybox mkdir -p /bin /dev /proc /root
/busybox --install -s /bin
mount -t devtmpfs none /dev
mount -t proc none /proc
for module in /boot/*; do insmod "$module"; done
mount -t ext4 /dev/vda /root
mount -t ext4 -o ro /dev/vdb /root/usr/lib/modules
mount -t ext4 -o ro /dev/vdc /root/mnt

cp /agent.sh /root/
cat >/root/etc/systemd/system/agent.service <<UNIT
[Service]
ExecStartPre=modprobe --all virtio_console
ExecStart=bash /agent.sh
UNIT
ln -s ../agent.service /root/etc/systemd/system/multi-user.target.wants/
exec switch_root /root /lib/systemd/systemd
