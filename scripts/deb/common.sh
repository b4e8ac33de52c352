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

bridge_pid() {
  if has_systemd; then systemctl show --value --property MainPID spbd.service; else echo 0; fi
}

# Prints "ours", "foreign" for a bridge that runs from another installation, or "stopped".
bridge_state() {
  case $(readlink "/proc/$(bridge_pid)/exe") in
    '') echo stopped ;;
    /usr/lib/spbd/node*) echo ours ;;
    *) echo foreign ;;
  esac
}

say() {
  printf 'spbd: %s\n' "$@" >&2
}
