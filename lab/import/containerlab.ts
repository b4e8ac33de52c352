/** A containerlab topology as one of spbd's: which nodes are bridges, and what becomes of the others. */
import { isRecord } from '../../bridge/config/faults.ts';
import { isBlank } from '../../bridge/config/fields.ts';
import { UsageError } from '../../bridge/errors.ts';
import { USUAL_BACKBONE_MTU } from '../../bridge/mtu.ts';
import { keysInOrder } from '../../daemon/config/document.ts';
import type { Draft, DraftNode, Keys } from '../draft/draft.ts';
import { hostAddress, serveHosts } from '../draft/hosts.ts';
import { configurationOf } from './clab-config.ts';
import { exportedHostKeysOf, hostKeysOf } from './clab-host.ts';
import { cablesOf, linksOf, type Cable } from './clab-links.ts';
import { labNameFrom, nodeNames } from './names.ts';
import type { Notes } from './notes.ts';

type Role = 'bridge' | 'host' | 'hub' | 'switch';

interface Node {
  readonly label: string;
  readonly kind: string;
  /** With what it inherits. */
  readonly keys: Keys;
  readonly exec: readonly string[];
  /** Of the spbd that the container runs. */
  readonly config?: Keys;
}

const mapOf = (value: unknown): Keys => (isRecord(value) ? value : {});
const textsIn = (value: unknown): string[] => [value].flat().filter((each) => typeof each === 'string');

/** Whether the node is as `spbd lab export` writes those that run no bridge. */
const isExported = (keys: Keys): boolean => keys.entrypoint === 'sleep' && keys['network-mode'] === 'none';

const ROUTER_IMAGE = /spbd|frr|quagga|bird|bgp|vyos|holo|openvswitch|sonic/i;

export function draftOfContainerlab(document: Keys, file: string, fileName: string, notes: Notes): Draft {
  const topology = mapOf(document.topology);
  const others = (map: Keys, known: string[]): string[] => Object.keys(map).filter((key) => !known.includes(key));
  for (const key of others(document, ['name', 'topology'])) notes.leaveOut('keys of the lab', key);
  for (const key of others(topology, ['defaults', 'kinds', 'groups', 'nodes', 'links']))
    notes.leaveOut('keys of the lab', key);

  const all = keysInOrder(mapOf(topology.nodes)).map((label) => readNode(label, topology, file, notes));
  const outside = all.filter(({ kind }) => kind === 'host');
  for (const { label } of outside) notes.leaveOut('nodes that stand for the machine itself', label);
  const nodes = all.filter((node) => !outside.includes(node));
  if (nodes.length === 0)
    throw new UsageError(`${file}: has no nodes. Give them as a map under "topology:" and "nodes:".`);

  const spelled = nodeNames(nodes.map(({ label }) => ({ label })));
  const names = new Map(nodes.map(({ label }, index) => [label, spelled[index]]));
  const cables = cablesOf(topology.links, names, file, notes);
  const roles = rolesOf(nodes, cables, notes);
  const firstEnds = new Map(cables.flatMap(({ ends }) => ends.map((end) => [end.node, end] as const)).reverse());
  const draftNodes = nodes.map(({ label, kind, keys, exec, config }): DraftNode => {
    const [name, role] = [names.get(label)!, roles.get(label)!];
    const comment = [name !== label && label, kind !== 'linux' && kind].filter(Boolean).join(', ') || undefined;
    if (name !== label) notes.say('renamed nodes, each with its label in a comment', name);
    if (role === 'host') {
      const readHost = isExported(keys) ? exportedHostKeysOf : hostKeysOf;
      return { name, comment, keys: { kind: role, ...readHost(name, exec, firstEnds.get(label), notes) } };
    }
    const lost = exec.filter(
      (command) => !(role === 'bridge' ? /disable_ipv6/ : /disable_ipv6|^ip link /).test(command),
    );
    for (const command of lost) notes.leaveOut('commands', `${name}: ${command}`);
    if (role !== 'bridge') return { name, comment, keys: { kind: role } };
    if (config?.name === name) delete config.name;
    return { name, comment, keys: config ?? {} };
  });
  const draft = {
    name: labNameFrom(textsIn(document.name)[0], fileName),
    heading: [],
    nodes: draftNodes,
    links: linksOf(cables, names, (label) => roles.get(label) === 'host', notes),
  };
  // Bridges that bring their configurations have said who is in which service.
  if (nodes.some(({ config }) => config)) return draft;
  connectHosts(draft, notes);
  for (const { ends, mtu = USUAL_BACKBONE_MTU } of cables) {
    if (mtu >= USUAL_BACKBONE_MTU || ends.some(({ node }) => roles.get(node) === 'host')) continue;
    notes.say(`kept MTUs below the ${USUAL_BACKBONE_MTU} that full frames need between bridges`, `${mtu}`);
  }
  return draft;
}

/** A node's own keys win over its group's, those over its kind's, and those over the defaults. Commands add up. */
function readNode(label: string, topology: Keys, file: string, notes: Notes): Node {
  const [own, defaults] = [mapOf(mapOf(topology.nodes)[label]), mapOf(topology.defaults)];
  const group = mapOf(mapOf(topology.groups)[textsIn(own.group ?? defaults.group)[0]]);
  const [typed = 'linux'] = textsIn(own.kind ?? group.kind ?? defaults.kind);
  const kind = typed.toLowerCase();
  const layers = [defaults, mapOf(mapOf(topology.kinds)[typed]), group, own];
  const keys = Object.fromEntries(layers.flatMap(Object.entries).filter(([, value]) => !isBlank(value)));
  const [exec, binds] = ['exec', 'binds'].map((key) => layers.flatMap((layer) => textsIn(layer[key])));
  if (!/^(linux|bridge|ovs-bridge|host)$/.test(kind)) notes.say('spbd bridges stand in for nodes of these kinds', kind);
  for (const image of textsIn(keys.image)) notes.leaveOut('images', image);
  const config = configurationOf(binds, file, notes);
  const used = ['kind', 'group', 'image', 'exec', ...(config && binds.length === 1 ? ['binds'] : [])];
  for (const key of Object.keys(keys)) if (!used.includes(key)) notes.leaveOut('keys of nodes', key);
  return { label, kind, keys, exec, config };
}

function roleByItself({ kind, keys, exec, config }: Node, linkCount: number): Role {
  if (config) return 'bridge';
  if (kind === 'bridge' || kind === 'ovs-bridge') return 'switch';
  if (kind !== 'linux' && kind !== 'ext-container') return 'bridge';
  if (exec.some((command) => /^ip link add .*type bridge/.test(command))) {
    return exec.some((command) => command.includes('learning off')) ? 'hub' : 'switch';
  }
  // Such a host has spbd's image, and may have several links.
  if (isExported(keys)) return 'host';
  return linkCount > 1 || ROUTER_IMAGE.test(textsIn(keys.image).join()) ? 'bridge' : 'host';
}

function rolesOf(nodes: readonly Node[], cables: readonly Cable[], notes: Notes): Map<string, Role> {
  const farEnds = new Map(nodes.map(({ label }) => [label, [] as Cable['ends'][number][]]));
  for (const { ends } of cables) ends.forEach(({ node }, side) => farEnds.get(node)!.push(ends[1 - side]));
  const configs = new Map(nodes.flatMap(({ label, config }) => (config ? [[label, config] as const] : [])));
  const isCustomerPort = ({ node, port }: Cable['ends'][number]): boolean =>
    configs.has(node) &&
    ![configs.get(node)!.ports].flat().some((each) => (isRecord(each) ? each.interface : each) === port);

  const roles = new Map<string, Role>();
  for (const node of nodes) {
    const far = farEnds.get(node.label)!;
    const role = !node.config && far.some(isCustomerPort) ? 'host' : roleByItself(node, far.length);
    roles.set(node.label, role);
    if (node.kind === 'linux' && role === 'bridge' && !node.config) {
      notes.say("spbd bridges stand in for linux nodes with several links or a router's image", node.label);
    }
  }
  if (configs.size > 0) return roles;
  // A lab's switch joins backbone ports, and runs no spanning tree. A bridge can serve hosts, and bears loops.
  const isSegment = (label: string): boolean => roles.get(label) === 'switch' || roles.get(label) === 'hub';
  for (const { label } of nodes) {
    if (!isSegment(label) || farEnds.get(label)!.every(({ node }) => roles.get(node) === 'bridge')) continue;
    roles.set(label, 'bridge');
    notes.say('spbd bridges stand in for Linux bridges that lead to hosts or to each other', label);
  }
  return roles;
}

function connectHosts(draft: Draft, notes: Notes): void {
  serveHosts(draft);
  const hosts = draft.nodes.filter(({ keys }) => keys.kind === 'host');
  if (hosts.some(({ keys }) => keys.gateway)) {
    notes.say("bridges do not route: hosts share one service, and a gateway answers only if it is a host's address.");
  }
  const haveAddresses = hosts.some(({ keys }) => keys.ipv4 ?? keys.ipv6);
  hosts.forEach(({ name, keys }, index) => {
    if (!haveAddresses) keys.ipv4 = hostAddress(index, hosts.length);
    if (!haveAddresses) notes.say('gave addresses to the hosts, as none had one', name);
    else if (!keys.ipv4 && !keys.ipv6) notes.say('found no address for these hosts', name);
  });
}
