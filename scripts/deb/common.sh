#!/bin/sh
set -e

home="$DPKG_ROOT/usr/lib/spbd"
own_unit="$DPKG_ROOT/etc/systemd/system/spbd.service"

has_systemd() {
  [ -z "$DPKG_ROOT" ] && [ -d /run/systemd/system ]
}

# A link there is a mask.
has_own_unit() {
  [ -f "$own_unit" ] && [ ! -L "$own_unit" ]
}

# Prints "ours", "foreign" for a bridge that runs from another installation, or "stopped".
bridge_state() {
  pid=0
  if has_systemd; then pid=$(systemctl show --value --property MainPID spbd.service) || pid=0; fi
  case $(readlink "/proc/$pid/exe") in
    '') echo stopped ;;
    /usr/lib/spbd/node*) echo ours ;;
    *) echo foreign ;;
  esac
}

say() {
  printf 'spbd: %s\n' "$@" >&2
}
