# With a unit of the administrator's, the state and the links belong to another installation.
if [ "$1" = purge ] && ! has_own_unit; then
  rm -rf "$DPKG_ROOT/var/lib/spbd"
  rm -f "$DPKG_ROOT/etc/systemd/system/multi-user.target.wants/spbd.service"
fi
if [ "$1" = remove ] && has_systemd; then systemctl daemon-reload || true; fi
