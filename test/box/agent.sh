# Runs in the guest. Each line on the serial port is a script in base64. The answer is its status, and its output likewise.
until [ -e /dev/vport*p1 ]; do sleep 0.1; done
exec 3<>"$(echo /dev/vport*p1)"
while read -r script <&3; do
  bash -ec "$(base64 -d <<<"$script")" >/run/output 2>&1 3>&-
  echo "$? $(base64 -w0 /run/output)" >&3
done
