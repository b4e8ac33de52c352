# /usr/bin/spbd says what the copy is for. Its files are hard links, and take no room until dpkg replaces the originals.
make_copy() {
  copy=$(mktemp --directory "$home/copy.XXXXXX")
  cp --archive --link --no-target-directory "$home/installed" "$copy"
  sync --file-system "$copy"
  ln --symbolic --force --no-dereference "${copy##*/}" "$home/current"
}

# A process in another mount namespace, such as a lab's bridge, may show the copy under a longer path.
is_in_use() {
  [ -n "$(find /proc/[0-9]*/fd -lname "*/spbd/${1##*/}" -print -quit 2>/dev/null)" ]
}

delete_unused_copies() {
  for each in "$home"/copy.*; do
    [ "$each" = "$copy" ] || is_in_use "$each" || rm -rf "$each"
  done
}

policy_forbids_restart() {
  policy="$DPKG_ROOT/usr/sbin/policy-rc.d"
  [ -x "$policy" ] || return 1
  verdict=0
  "$policy" spbd.service restart || verdict=$?
  [ "$verdict" = 101 ]
}

tell_of_changed_unit() {
  running=$(find "/proc/$(bridge_pid)/fd" -lname "$home/copy.*" -print -quit) || true
  if [ -n "$running" ] && ! cmp --silent "$running/spbd.service" "$copy/spbd.service"; then
    say 'The unit has changed. That takes effect with "systemctl restart spbd", which interrupts traffic.'
  fi
}

# The files are in order whatever the bridge answers, so a refusal does not fail the installation.
restart_bridge() {
  if policy_forbids_restart; then
    say 'policy-rc.d forbids a restart, so the bridge STILL RUNS THE OLD VERSION. Run "spbd restart" when it suits.'
    return
  fi
  status=0
  # The administrator's variables might name another bridge.
  env --ignore-environment "$DPKG_ROOT/usr/bin/spbd" restart || status=$?
  case $status in
    0) ;;
    2) say 'The restart was refused, so the bridge STILL RUNS THE OLD VERSION. Mend the cause, and run "spbd restart".' ;;
    *) say 'The restart has FAILED. Look at "systemctl status spbd" and "journalctl -u spbd".' ;;
  esac
}

tell_next_steps() {
  if [ -e "$DPKG_ROOT/etc/spbd/spbd.yaml" ]; then
    say 'The bridge is not running, and has not been started. "systemctl enable --now spbd" starts it.'
  else
    say 'No bridge has been started. To run one, as root:' \
      '  cp /usr/share/spbd/spbd.yaml /etc/spbd/    # then put in your ports and services' \
      '  spbd check /etc/spbd/spbd.yaml' \
      '  systemctl enable --now spbd' \
      'To try it with no interface of this machine, run "spbd lab demo".'
  fi
}

tell_of_leftovers() {
  manual='See "Moving to the package" in /usr/share/doc/spbd/docs/operate/systemd.md.'
  if has_own_unit; then say "$own_unit hides the unit of this package. $manual"; fi
  if [ -e "$DPKG_ROOT/usr/local/bin/spbd" ]; then say "/usr/local/bin/spbd hides the command of this package. $manual"; fi
}

case $1 in
  configure)
    systemd-sysusers ${DPKG_ROOT:+--root="$DPKG_ROOT"} spbd.conf
    make_copy
    if has_systemd; then systemctl daemon-reload || true; fi
    case $(bridge_state) in
      ours)
        tell_of_changed_unit
        restart_bridge
        ;;
      foreign) say 'The running bridge is from another installation, and has been left alone.' ;;
      stopped) tell_next_steps ;;
    esac
    delete_unused_copies
    tell_of_leftovers
    ;;
  abort-*) make_copy ;;
esac
