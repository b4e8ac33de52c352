/** Customers' own bridges: Open vSwitch for RSTP, and Linux for STP. A port named `spare` is dearer than the others. */
import { openVSwitchWith } from '../bench/support/switches.ts';

const costOf = (port) => (port === 'spare' ? 100 : 10);
const priorityOf = (name) => (name === 'root' ? 4096 : name === 'inner' ? 61440 : 32768);

export const rstp = openVSwitchWith('RSTP', ({ name, trunks, access }) => [
  `set bridge br0 rstp_enable=true other_config:rstp-priority=${priorityOf(name)}`,
  ...trunks.map((port) => `set port ${port} other_config:rstp-path-cost=${costOf(port)}`),
  ...trunks.map((port) => `set port ${port} other_config:rstp-port-auto-edge=false`),
  ...access.map((port) => `set port ${port} other_config:rstp-port-admin-edge=true`),
]);

export const stp = {
  start: (namespace, { name, trunks, access }) =>
    namespace.ip(
      `link add name br0 type bridge stp_state 1 priority ${priorityOf(name)} hello_time 100 forward_delay 200 max_age 600`,
      ...[...trunks, ...access].map((port) => `link set dev ${port} master br0`),
      ...trunks.map((port) => `link set dev ${port} type bridge_slave cost ${costOf(port)}`),
      'link set dev br0 up',
    ),
};

/** Gives two hosts, each `[namespace, {ip, mac}]`, their addresses and each other's, so that neither needs ARP. */
export function acquaint(one, other) {
  const address = ([namespace, own], [, far]) =>
    namespace.ip(
      `link set dev eth0 address ${own.mac}`,
      `address add ${own.ip}/24 dev eth0`,
      `neighbor add ${far.ip} lladdr ${far.mac} dev eth0`,
    );
  return Promise.all([address(one, other), address(other, one)]);
}
