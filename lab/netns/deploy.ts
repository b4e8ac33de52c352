/** Turns a topology into namespaces, veth pairs and running daemons. */
import { mkdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { stringify } from 'yaml';
import { UsageError } from '../../bridge/errors.ts';
import { USUAL_BACKBONE_MTU, USUAL_MTU } from '../../bridge/mtu.ts';
import { counted } from '../../codec/text.ts';
import { socketPathOf } from '../../daemon/client.ts';
import { impairmentOf, isImpaired } from '../impairment.ts';
import { runnableKeys } from '../runnable.ts';
import type { Topology, TopologyLink } from '../topology.ts';
import { converge, type Survey } from './convergence.ts';
import { runInHost, type CommandOptions } from './host-commands.ts';
import { Lab, LAUNCHER } from './lab.ts';
import { ipBatch, mayCreateNamespaces, namespaceExists } from './namespaces.ts';
import { runTool } from './processes.ts';
import { checkName, readRecord, writeRecord, type LabNode, type LabRecord } from './registry.ts';

export interface Progress {
  /** What is going on now. The next call replaces it. */
  working(text: string): void;
  done(text: string): void;
}

export interface DeployOptions extends Partial<CommandOptions> {
  /** Undefined: return as soon as the daemons are started. */
  readonly patienceSeconds: number | undefined;
  readonly signal: AbortSignal;
  readonly progress: Progress;
}

const COMMAND_SECONDS = 30;
/** Clear of the loopback, and of the tunnel devices that some kernels put in every namespace. */
const FIRST_IFINDEX = 100;

/** A bridge's own IPv6 stack would send solicitations and listener reports out of every port. */
const SILENCE_IPV6 = `
  if cd /proc/sys/net/ipv6/conf 2>/dev/null; then echo 1 > all/disable_ipv6; echo 0 > lo/disable_ipv6; fi
  exec ip -batch -`;

/** Leaves nothing behind if it fails or is aborted. */
export async function deploy(topology: Topology, options: DeployOptions): Promise<Lab> {
  const lab = new Lab(layOut(topology));
  checkRoom(lab);
  writeRecord(lab.record);
  try {
    await build(lab, topology, options);
    await runCommands(lab, topology, options);
    return lab;
  } catch (error) {
    await lab.destroy();
    options.progress.done(`Undid the deployment of ${lab.name}`);
    throw error;
  }
}

function layOut({ name: labName, bridges, hosts, switches = [], links }: Topology): LabRecord {
  const place = (name: string): Pick<LabNode, 'name' | 'namespace'> => ({
    name: checkName(name),
    namespace: `spbd-${labName}-${name}`,
  });
  return {
    name: labName,
    rootless: !mayCreateNamespaces(),
    nodes: [
      ...bridges.map(({ name, config }): LabNode => ({ ...place(name), kind: 'bridge', systemId: config.systemId })),
      ...hosts.map(({ name, mac, ipv4, ipv6, gateway }): LabNode => ({
        ...place(name),
        kind: 'host',
        mac,
        ipv4,
        ipv6,
        gateway,
      })),
      ...switches.map(({ name, kind }): LabNode => ({ ...place(name), kind })),
    ],
    links: links.map((link) => ({ ends: link.ends, mtu: mtuOf(link, { bridges, switches }), customer: link.customer })),
  };
}

export function mtuOf(
  { ends, mtu }: TopologyLink,
  { bridges, switches = [] }: Pick<Topology, 'bridges' | 'switches'>,
): number {
  const isBridge = (node: string): boolean => [...bridges, ...switches].some(({ name }) => name === node);
  return mtu ?? (ends.every(({ node }) => isBridge(node)) ? USUAL_BACKBONE_MTU : USUAL_MTU);
}

function checkRoom(lab: Lab): void {
  if (readRecord(lab.name)) {
    throw new Error(`Lab ${lab.name} is already deployed. Run "spbd lab destroy ${lab.name}", or pass another --name.`);
  }
  for (const { name, kind, namespace } of lab.record.nodes) {
    if (!lab.record.rootless && namespaceExists(namespace)) {
      throw new Error(`The namespace ${namespace} exists and is not this lab's. Delete it, or pass another --name.`);
    }
    if (kind === 'bridge') socketPathOf(lab.stateDir(name));
  }
  // `ip -batch` has no way to escape these.
  const odd = lab.record.links.flatMap((link) => link.ends).find(({ port }) => /[\s#"'\\]/.test(port));
  if (odd) throw new UsageError(`A lab cannot make a port called ${odd.port} on ${odd.node}. Rename it.`);
}

async function build(lab: Lab, topology: Topology, options: DeployOptions): Promise<void> {
  const { patienceSeconds, progress, signal } = options;
  const { nodes, links, rootless } = lab.record;
  mkdirSync(lab.binDirectory);
  symlinkSync(LAUNCHER, join(lab.binDirectory, 'spbd'));

  progress.working('Creating namespaces and links');
  await lab.namespaces.create(nodes.map((node) => node.namespace));
  await createLinks(lab);
  for (const node of nodes) {
    signal.throwIfAborted();
    await configureNode(lab, node);
  }
  const impaired = topology.links.flatMap((link, index) =>
    isImpaired(link) ? [[links[index], impairmentOf(link)] as const] : [],
  );
  if (impaired.length > 0) await lab.wires.change(new Map(impaired));
  const where = rootless ? ', inside a user namespace' : '';
  progress.done(`Joined ${counted(nodes.length, 'namespace')} with ${counted(links.length, 'link')}${where}`);

  progress.working('Starting daemons');
  for (const { name, config } of topology.bridges) {
    signal.throwIfAborted();
    mkdirSync(lab.stateDir(name));
    // The daemon has another file, and another working directory.
    const api = { ...config.api, tokenFile: config.api.tokenFile && resolve(config.api.tokenFile) };
    writeFileSync(lab.configFile(name), stringify(runnableKeys({ ...config, api, stateDir: lab.stateDir(name) })));
    await lab.startDaemon(name);
  }
  progress.done(`Started ${counted(lab.bridges.length, 'daemon')}`);
  if (patienceSeconds === undefined) return;

  const names = lab.bridges.map(({ name }) => name);
  let formed = 0;
  const onSurvey = ({ summaries, adjacencies: { up, expected } }: Survey): void => {
    formed = up;
    progress.working(
      `Converging: ${summaries.size} of ${names.length} bridges answer, ${up} of ${expected} adjacencies up`,
    );
  };
  await converge(lab, { patienceSeconds, signal, onSurvey }, names);
  signal.throwIfAborted();
  progress.done(`Converged: ${counted(formed, 'adjacency', 'adjacencies')} up, databases in step`);
}

/** Last of all, so that a command can use the network. */
async function runCommands(lab: Lab, { hosts }: Topology, options: DeployOptions): Promise<void> {
  const { directory = '.', commandSeconds = COMMAND_SECONDS, signal, progress } = options;
  const commands = hosts.flatMap(({ name, exec = [] }) => exec.map((command) => ({ name, command })));
  for (const { name, command } of commands) {
    signal.throwIfAborted();
    progress.working(`Running the commands of ${name}`);
    const host = { name, labDirectory: lab.directory, enter: lab.inside(name, []), environment: lab.environment(name) };
    await runInHost(host, command, { directory, commandSeconds, signal });
  }
  if (commands.length > 0) progress.done(`Ran ${counted(commands.length, 'command')} in hosts`);
}

/**
 * Each end is born inside its namespace, so that a crash leaves nothing on the machine. Every end has an index of its
 * own, because the kernel delays carrier events by up to a second when a veth and its peer share one.
 */
function createLinks(lab: Lab): Promise<void> {
  let index = FIRST_IFINDEX;
  const commands = lab.record.links.map(({ ends, mtu }) => {
    const [near, far] = ends.map(
      ({ node, port }) => `name ${port} index ${index++} mtu ${mtu} netns ${lab.node(node).namespace}`,
    );
    return `link add ${near} type veth peer ${far}`;
  });
  return lab.namespaces.ip(commands);
}

/** Of the link-local addresses, by which MTU reports travel too. Linux passes PAUSE on for nobody. */
const ALL_BUT_PAUSE = '0xfffd';

/** A Linux bridge that learns nothing is a hub. */
export function joinPorts(ports: readonly string[], kind: 'hub' | 'switch'): string[] {
  let name = 'br0';
  for (let number = 1; ports.includes(name); number++) name = `br${number}`;
  return [
    `link add name ${name} type bridge mcast_snooping 0`,
    ...ports.map((port) => `link set dev ${port} master ${name}`),
    ...(kind === 'hub'
      ? ports.map((port) => `link set dev ${port} type bridge_slave learning off group_fwd_mask ${ALL_BUT_PAUSE}`)
      : []),
    `link set dev ${name} up`,
  ];
}

/** With `onlink`, the router need not be in the host's subnet. */
export const defaultRoute = (gateway: string, port: string): string =>
  `route add default via ${gateway} dev ${port} onlink`;

/** A host's addresses go on its first link. Offloads stay as the kernel sets them. */
async function configureNode(lab: Lab, { name, kind, mac, ipv4, ipv6, gateway = [] }: LabNode): Promise<void> {
  const ports = lab.record.links.flatMap(({ ends }) => ends.filter((end) => end.node === name).map((end) => end.port));
  const first = ports[0] ?? 'lo';
  const commands = [
    ...(kind === 'hub' || kind === 'switch' ? joinPorts(ports, kind) : []),
    mac && `link set dev ${first} address ${mac}`,
    ...['lo', ...ports].map((port) => `link set dev ${port} up`),
    ipv4 && `address add ${ipv4} dev ${first}`,
    ipv6 && `address add ${ipv6} dev ${first} nodad`,
    ...gateway.map((address) => defaultRoute(address, first)),
  ].filter((command) => command !== undefined);
  if (kind === 'host') await lab.ip(name, commands);
  else await runTool(lab.inside(name, ['sh', '-c', SILENCE_IPV6]), ipBatch(commands));
}
