/**
 * The guest is the hub of a star. For each KIND of interface it has a backbone port and a customer port:
 *
 *   near-KIND --- c-KIND [ guest ] b-KIND --- peer-KIND --- far-KIND
 *
 * Hosts and peers are namespaces on this machine. All hosts share one service, but for three on an SPBV VLAN.
 */
import { deploy, links } from '../support/lab.ts';
import { boot } from './guest.ts';

const DRIVERS = ['virtio_net', 'e1000e', 'igb', 'vmxnet3'];
export const KINDS = [...DRIVERS, 'bond', 'vlan'];
/** The peers that have a host on the SPBV VLAN. */
export const SPBV_KINDS = ['e1000e', 'igb'];

/** The peers that share a LAG, whose other end is a bond of the guest's own. */
export const TWINS = ['virtio_net', 'vmxnet3'];

const BACKBONE_MTU = 1526;
/** An emulated guest on a busy machine can be silent for many seconds. */
const COMMON = { vlans: [{ vid: 100 }, { vid: 200, mode: 'spbv' }], isis: { 'hello-multiplier': 100 } };

export const CONFIG = {
  ...COMMON,
  name: 'box',
  ports: KINDS.map((kind) => `b-${kind}`),
  services: [
    { isid: 1000, ports: KINDS.map((kind) => `c-${kind}`) },
    { vid: 200, ports: ['c-spbv'] },
  ],
};

/** `to` is the node that gets the card's tap. */
const CARDS = [
  ...DRIVERS.flatMap((driver) => [
    { name: `b-${driver}`, driver, to: `peer-${driver}` },
    { name: `c-${driver}`, driver, to: `near-${driver}` },
  ]),
  { name: 'c-spbv', driver: 'virtio_net', to: 'near-spbv' },
  ...TWINS.map((kind, index) => ({ name: `lag${index}`, driver: 'virtio_net', to: `peer-${kind}` })),
  { name: 'b-member', driver: 'igb', to: 'peer-bond' },
  { name: 'c-member', driver: 'virtio_net', to: 'near-bond' },
  // This machine's kernel may have no VLAN devices, so the guest also plays the switch at the trunk's other end.
  { name: 'trunk', driver: 'e1000e', backToBack: true },
  { name: 'switch', driver: 'virtio_net', backToBack: true },
  { name: 'b-access', driver: 'virtio_net', to: 'peer-vlan' },
  { name: 'c-access', driver: 'virtio_net', to: 'near-vlan' },
];

/** Lines for `ip -batch` that make the bond and the VLAN device of one side. */
const stacked = (side, vid, mtu) => `
  link add name ${side}-bond mtu ${mtu} type bond mode active-backup
  link set dev ${side}-member master ${side}-bond
  link add link trunk name ${side}-vlan mtu ${mtu} type vlan id ${vid}
  link add name ${side}-switch type bridge mcast_snooping 0
  link add link switch name ${side}-tagged mtu ${mtu} type vlan id ${vid}
  link set dev ${side}-tagged master ${side}-switch up
  link set dev ${side}-access mtu ${mtu} master ${side}-switch up
  link set dev ${side}-switch up`;

const INTERFACES = `
  link set dev trunk mtu ${BACKBONE_MTU + 4} up
  link set dev switch mtu ${BACKBONE_MTU + 4} up
  ${DRIVERS.map((driver) => `link set dev b-${driver} mtu ${BACKBONE_MTU}`).join('\n')}
  ${stacked('b', 7, BACKBONE_MTU)}
  ${stacked('c', 8, 1500)}`;

function topology() {
  const nodes = { qemu: { kind: 'host' }, 'near-spbv': { kind: 'host' } };
  const pairs = [];
  KINDS.forEach((kind, index) => {
    const services = [{ isid: 1000, ports: ['far'] }];
    nodes[`peer-${kind}`] = { ports: [CARDS.find(({ to }) => to === `peer-${kind}`).name], services };
    nodes[`near-${kind}`] = { kind: 'host' };
    nodes[`far-${kind}`] = { kind: 'host', ipv4: `192.0.2.${101 + index}/24` };
    pairs.push(`peer-${kind}:far far-${kind}:eth0`);
    if (TWINS.includes(kind)) {
      nodes[`peer-${kind}`].lags = [{ name: 'rack', id: 7, interfaces: [`lag${TWINS.indexOf(kind)}`] }];
      services[0].ports.push('rack');
    }
    if (!SPBV_KINDS.includes(kind)) return;
    services.push({ vid: 200, ports: ['spbv'] });
    nodes[`spbv-${kind}`] = { kind: 'host', ipv4: `192.0.2.${201 + index}/24` };
    pairs.push(`peer-${kind}:spbv spbv-${kind}:eth0`);
  });
  return { defaults: COMMON, nodes, links: links(...pairs) };
}

/** Returns `{lab, guest}`, cabled, with no spbd running in the guest yet. */
export async function buildNetwork(t, version, installation) {
  const lab = await deploy(t, topology(), '--no-wait');
  const guest = await boot(t, { version, installation, cards: CARDS, namespace: lab.node('qemu').namespace });
  await guest.exec(`ip -batch - <<END${INTERFACES}\nEND`);
  for (const [index, { name, to }] of CARDS.entries()) {
    if (!to) continue;
    const node = lab.node(to);
    const mtu = name.startsWith('b-') ? BACKBONE_MTU : 1500;
    await lab.node('qemu').exec('ip', 'link', 'set', 'dev', name, 'netns', node.namespace, 'mtu', `${mtu}`, 'up');
    if (node.kind === 'bridge') continue;
    node.ipv4 = `192.0.2.${1 + index}`;
    await node.exec('ip', 'address', 'add', `${node.ipv4}/24`, 'dev', name);
  }
  // A window that the emulated cards' rings can hold, so that a lost segment is a fault and not congestion.
  const settings = ['net.ipv4.tcp_rmem=4096 65536 131072', 'net.ipv4.icmp_echo_ignore_broadcasts=0'];
  for (const node of lab.nodes) if (node.ipv4) await node.exec('sysctl', '--write', ...settings);
  return { lab, guest };
}
