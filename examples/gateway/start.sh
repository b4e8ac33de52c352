# Makes a bridge of ../gateways.yaml a gateway, until it is ended. Run it in that bridge's namespace.
#   sh start.sh NAME LAST-BYTE-OF-ITS-ADDRESSES
set -eu
ip address replace "192.0.2.$2/24" dev svc1000
ip address replace "198.51.100.$2/24" dev svc2000
sysctl -qw net.ipv4.ip_forward=1
# The namespaces of a lab share their files, so each keepalived needs process ID files of its own.
pids="${TMPDIR:-/run}/keepalived-$$"
exec keepalived --vrrp --dont-fork --log-console --no-syslog --config-id "$1" \
  --use-file "${0%start.sh}keepalived.conf" --pid "$pids.pid" --vrrp_pid "$pids-vrrp.pid"
