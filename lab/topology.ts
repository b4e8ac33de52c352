/** A network in one file, shaped like containerlab's: bridges, hosts and the links between them. */
import { isIPv4 } from 'node:net';
import { forEachRepeat } from '../bridge/config/checks.ts';
import { isRecord, quote, suggest, validate, type Path, type Report } from '../bridge/config/faults.ts';
import { expandList, expandShorthand, isBlank } from '../bridge/config/fields.ts';
import type { BridgeConfig } from '../bridge/config/types.ts';
import { USUAL_MTU } from '../bridge/mtu.ts';
import { readMac, type Mac } from '../codec/mac.ts';
import { keysInOrder, readDocument } from '../daemon/config/document.ts';
import { readConfig } from '../daemon/config/load.ts';
import { orRefuse } from '../daemon/config/refusal.ts';
import { impairmentOf, type Impairment } from './impairment.ts';
import { hostSchema, nodeKind, openMap, outlineSchema, safeName, switchSchema } from './topology-schema.ts';

export interface Topology {
  readonly name: string;
  readonly bridges: readonly TopologyBridge[];
  readonly hosts: readonly TopologyHost[];
  /** Undefined if there are none. */
  readonly switches?: readonly TopologySwitch[];
  readonly links: readonly TopologyLink[];
}

/** What joins the bridges of a shared segment. A switch learns addresses, in one table for all VLANs, and a hub does not. */
export interface TopologySwitch {
  readonly name: string;
  readonly kind: 'hub' | 'switch';
}

export interface TopologyBridge {
  /** The node's name, which is also the bridge's unless the configuration gives another. */
  readonly name: string;
  readonly config: BridgeConfig;
}

export interface TopologyHost {
  readonly name: string;
  /** Addresses come with their prefix length. */
  readonly ipv4?: string;
  readonly ipv6?: string;
  readonly mac?: Mac;
  /** The next hops of its default routes: one for IPv4, one for IPv6, or both. */
  readonly gateway?: readonly string[];
  /** Shell commands, run in order once the lab is set up. */
  readonly exec?: readonly string[];
}

export interface LinkEnd {
  readonly node: string;
  readonly port: string;
}

export interface TopologyLink extends Partial<Impairment> {
  readonly ends: readonly [LinkEnd, LinkEnd];
  /** Already applied to the ports at both ends. */
  readonly metric?: number;
  readonly mtu?: number;
  /** It joins two bridges, of which one is the other's customer by a LAG. */
  readonly customer?: true;
}

type Keys = Record<string, unknown>;

/** A node whose keys are not yet checked. */
interface Node {
  readonly name: string;
  readonly kind: 'bridge' | 'host' | TopologySwitch['kind'];
  readonly keys: Keys;
  /** Counted from 1, over bridges and hosts alike. */
  readonly position: number;
}

/** A backbone port in the file's form, and the place to blame for it. */
interface PortEntry {
  readonly keys: unknown;
  readonly path: Path;
}

const DEFAULTS = ['topology', 'defaults'];
const NODES = ['topology', 'nodes'];
const LINKS = ['topology', 'links'];
export const MAX_NODES = 16384;
/** Defaults multiply as aliases do. */
const MAX_INHERITED = 1_000_000;

/** Reads a topology file. Throws a UsageError that lists its faults. */
export function loadTopology(path: string): Topology {
  return parseTopology(readDocument(path), path);
}

/** Takes plain data in the file's form. With `file`, the data is from `readDocument` and faults get its lines. */
export function parseTopology(value: unknown, file?: string): Topology {
  return orRefuse(value, file, (report) => {
    if (isRecord(value) && !('topology' in value) && ('ports' in value || 'services' in value)) {
      report([], 'this configures one bridge, not a network. Put its keys in a node, under "topology:" and "nodes:".');
      return undefined;
    }
    const outline = validate(outlineSchema, value, report);
    if (!outline) return undefined;
    const nodes = readNodes(outline.topology.nodes, report);
    if (!nodes) return undefined;
    if (nodes.length * countValues(outline.topology.defaults) > MAX_INHERITED) {
      report(
        DEFAULTS,
        `gives the nodes more than ${MAX_INHERITED} values in all. Move some to the nodes that need them.`,
      );
      return undefined;
    }
    const links = outline.topology.links.map(({ endpoints, metric, mtu, ...rest }) => ({
      ends: endpoints,
      metric,
      mtu,
      ...impairmentOf(rest),
    }));
    checkLinks(links, nodes, report);

    const bridgeNodes = nodes.filter(({ kind }) => kind === 'bridge');
    const switches = nodes.flatMap(({ name, kind, keys }) => {
      if (kind !== 'hub' && kind !== 'switch') return [];
      validate(switchSchema, keys, under([...NODES, name], report));
      return { name, kind };
    });
    checkSwitchLoops(links, switches, report);
    const linked = linkedPorts(bridgeNodes, links, switches);
    const bridges = bridgeNodes.flatMap(
      (node) => readBridge(node, outline.topology.defaults, linked.get(node.name)!, report, file) ?? [],
    );
    checkSystemIds(bridges, report);
    const hosts = nodes
      .filter(({ kind }) => kind === 'host')
      .map((node) => readHost(node, under([...NODES, node.name], report)));
    return {
      name: outline.name,
      bridges,
      hosts,
      ...(switches.length > 0 && { switches }),
      links: withLags(links, bridges),
    };
  });
}

function withLags(links: readonly TopologyLink[], bridges: readonly TopologyBridge[]): readonly TopologyLink[] {
  const members = new Map(
    bridges.map(({ name, config }) => [name, config.lags.flatMap(({ interfaces }) => interfaces)]),
  );
  return links.map((link) =>
    link.ends.every(({ node }) => members.has(node)) &&
    link.ends.some(({ node, port }) => members.get(node)!.includes(port))
      ? { ...link, mtu: link.mtu ?? USUAL_MTU, customer: true }
      : link,
  );
}

/** Long text, such as a set of VLANs, costs as much as the many values that it stands for. */
function countValues(value: unknown): number {
  if (typeof value === 'string') return 1 + Math.floor(value.length / 20) * 4;
  if (typeof value !== 'object' || value === null) return 1;
  return Object.values(value).reduce((sum: number, each) => sum + countValues(each), 1);
}

function under(prefix: Path, report: Report): Report {
  return (path, message) => report([...prefix, ...path], message);
}

function readNodes(map: Keys, report: Report): Node[] | undefined {
  const names = keysInOrder(map);
  if (names.length === 0 || names.length > MAX_NODES) {
    report(NODES, `has ${names.length} nodes. Give 1 to ${MAX_NODES}, each as "name: {}".`);
    return undefined;
  }
  return names.map((name, index) => {
    const here = under([...NODES, name], report);
    if (name !== name.trim()) here([], 'has a space in its name. Remove it.');
    validate(safeName, name, here);
    const { kind, ...keys } = validate(openMap, map[name], here) ?? {};
    const known = validate(nodeKind, kind ?? undefined, under(['kind'], here));
    return { name, kind: known ?? 'bridge', keys, position: index + 1 };
  });
}

function readHost({ name, keys }: Node, report: Report): TopologyHost {
  const { gateway, exec, ...addresses } = validate(hostSchema, keys, report) ?? {};
  const host: TopologyHost = { name, ...addresses, ...(gateway?.length && { gateway }), ...(exec?.length && { exec }) };
  const families = host.gateway?.map((address) => (isIPv4(address) ? 'ipv4' : 'ipv6')) ?? [];
  forEachRepeat(families, (family) => report(['gateway'], `has two ${family} addresses. Keep one.`));
  for (const family of new Set(families)) {
    if (!host[family]) report(['gateway'], `is of no use to a host with no ${family} address. Add "${family}".`);
  }
  return host;
}

function checkLinks(links: readonly TopologyLink[], nodes: readonly Node[], report: Report): void {
  const names = nodes.map(({ name }) => name);
  const known = new Set(names);
  const ends = links.flatMap((link) => link.ends);
  const pathOf = (index: number): Path => [...LINKS, index >> 1, 'endpoints', index & 1];
  let strangers = 0;
  ends.forEach(({ node }, index) => {
    if (known.has(node)) return;
    // Each suggestion searches every name, so a file that is wrong throughout gets only the first few.
    const mend = strangers++ < 50 ? suggest(node, names) : 'Add it to nodes.';
    report(pathOf(index), `there is no node ${quote(node)}. ${mend}`);
  });
  forEachRepeat(
    ends.map(({ node, port }) => `${node}:${port}`),
    (end, index, first) => report(pathOf(index), `${end} is already an end of links[${first >> 1}]. Use another port.`),
  );
}

function checkSwitchLoops(links: readonly TopologyLink[], switches: readonly TopologySwitch[], report: Report): void {
  const groups = new Map(switches.map(({ name }) => [name, new Set([name])]));
  links.forEach(({ ends }, index) => {
    const [one, other] = ends.map(({ node }) => groups.get(node));
    if (one === undefined || other === undefined) return;
    if (one === other)
      return report([...LINKS, index], 'closes a loop of hubs or switches, which run no spanning tree. Remove it.');
    for (const name of other) groups.set(name, one.add(name));
  });
}

function checkSystemIds(bridges: readonly TopologyBridge[], report: Report): void {
  forEachRepeat(
    bridges.map(({ config }) => config.systemId),
    (systemId, index, first) =>
      report(
        [...NODES, bridges[index].name, 'system-id'],
        `${systemId} is also the system ID of ${bridges[first].name}. Give each bridge its own.`,
      ),
  );
}

/** For each bridge, by interface: the backbone ports that its links to other bridges, hubs and switches imply. */
function linkedPorts(
  bridges: readonly Node[],
  links: readonly TopologyLink[],
  switches: readonly TopologySwitch[],
): Map<string, Map<string, PortEntry>> {
  const shared = new Set(switches.map(({ name }) => name));
  const ports = new Map(bridges.map(({ name }) => [name, new Map<string, PortEntry>()]));
  links.forEach(({ ends, metric }, index) => {
    const lan = ends.some(({ node }) => shared.has(node));
    if (!lan && !ends.every(({ node }) => ports.has(node))) return;
    for (const { node, port } of ends) {
      ports.get(node)?.set(port, { keys: { interface: port, metric, ...(lan && { lan }) }, path: [...LINKS, index] });
    }
  });
  return ports;
}

function readBridge(
  node: Node,
  defaults: Keys,
  linked: ReadonlyMap<string, PortEntry>,
  report: Report,
  file: string | undefined,
): TopologyBridge | undefined {
  const origin = (path: Path): Path =>
    overrides(node.keys, defaults, path) ? [...NODES, node.name, ...path] : [...DEFAULTS, ...path];
  const implied = { name: node.name, 'system-id': systemIdAt(node.position) };
  const keys = merge(merge(implied, defaults), node.keys) as Keys;
  const listed = expandList(keys.ports);
  const members = membersIn(keys.lags);
  const backbone = new Map([...linked].filter(([name]) => !members.includes(name)));
  const ports = Array.isArray(listed) ? mergePorts(backbone, listed, origin(['ports'])) : undefined;

  const config = readConfig(
    { ...keys, ports: ports?.map((port) => port.keys) ?? listed },
    (path, message) => {
      const port = path[0] === 'ports' ? ports?.[path[1] as number] : undefined;
      report(port ? [...port.path, ...path.slice(2)] : origin(path), message);
    },
    file,
  );
  return config && { name: node.name, config: config as BridgeConfig };
}

/** A link between two bridges is no backbone link at an end that is in a LAG: one bridge is then the other's customer. */
function membersIn(lags: unknown): string[] {
  const interfaces = [expandList(lags)].flat().flatMap((lag) => (isRecord(lag) ? expandList(lag.interfaces) : []));
  return interfaces.map((name) => String(name).trim());
}

/** Linked ports come first, in link order. What the node says of a port wins over what the link says. */
function mergePorts(linked: ReadonlyMap<string, PortEntry>, listed: readonly unknown[], path: Path): PortEntry[] {
  const ports = new Map(linked);
  const unlinked: PortEntry[] = [];
  listed.forEach((entry, index) => {
    const keys = expandShorthand('interface', entry);
    const name = isRecord(keys) ? String(keys.interface).trim() : '';
    const link = linked.get(name);
    if (link && ports.get(name) === link) ports.set(name, { keys: merge(link.keys, keys), path: [...path, index] });
    else unlinked.push({ keys, path: [...path, index] });
  });
  return [...ports.values(), ...unlinked];
}

/** Maps merge key by key; a list or a scalar replaces what lies under it. */
function merge(base: unknown, over: unknown): unknown {
  if (isRecord(base) && isBlank(over)) return base;
  if (!isRecord(base) || !isRecord(over)) return over ?? base;
  const merged = Object.entries(over).map(([key, value]) => [key, merge(base[key], value)]);
  return { ...base, ...Object.fromEntries(merged) };
}

/** Whether `merge` takes the value at `path` from `over`. */
function overrides(over: unknown, base: unknown, [key, ...rest]: Path): boolean {
  if (!isRecord(over) || !isRecord(base) || key === undefined) return over !== undefined && over !== null;
  return !Object.hasOwn(base, key) || overrides(over[key as string], base[key as string], rest);
}

function systemIdAt(position: number): Mac {
  return readMac(Uint8Array.of(2, 0, 0, 0, position >> 8, position & 0xff), 0);
}
