if [ "$1" = remove ]; then
  if has_systemd && [ "$(bridge_state)" != foreign ]; then deb-systemd-invoke stop spbd.service || true; fi
  rm -rf "$home"/copy.*
fi
# Until there is a new copy, whatever starts takes the installed files, which fit the installed Node.
rm -f "$home/current"
