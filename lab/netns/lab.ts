/** A deployed lab, and what can be done to it. */
import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { UsageError } from '../../bridge/errors.ts';
import { getJson } from '../../daemon/client.ts';
import { endpointText, linkText } from '../ends.ts';
import { endLeftovers, ranCommands } from './host-commands.ts';
import { ipBatch, MachineNamespaces, UserNamespaces, type Namespaces } from './namespaces.ts';
import { Background, runTool, TOOL_PATH, type CommandLine } from './processes.ts';
import { labDirectory, type LabLink, type LabNode, type LabRecord } from './registry.ts';
import { Wires } from './wires.ts';

/** Relative to this file's place in dist/. */
export const LAUNCHER = fileURLToPath(new URL('../../../bin/spbd.js', import.meta.url));

export class Lab {
  readonly name: string;
  readonly directory: string;
  readonly namespaces: Namespaces;
  readonly bridges: readonly LabNode[];
  readonly wires: Wires;

  constructor(readonly record: LabRecord) {
    this.name = record.name;
    this.directory = labDirectory(record.name);
    this.namespaces = record.rootless ? new UserNamespaces(this.directory) : new MachineNamespaces();
    this.bridges = record.nodes.filter((node) => node.kind === 'bridge');
    this.wires = new Wires(record, this.directory, this.namespaces);
  }

  node(name: string): LabNode {
    const node = this.record.nodes.find((each) => each.name === name);
    if (node) return node;
    const names = this.record.nodes.map((each) => each.name).join(', ');
    throw new UsageError(`Lab ${this.name} has no node "${name}". Its nodes are ${names}.`);
  }

  /** Finds the link that one `node:port`, or two nodes, name. */
  link(...names: string[]): LabLink {
    const { name: node } = this.node(names[0].split(':')[0]);
    const touches = (link: LabLink, name: string): boolean =>
      link.ends.some((end) => name === end.node || name === endpointText(end));
    const found = this.record.links.filter((link) => names.every((name) => touches(link, name)));
    if (found.length === 1) return found[0];
    const choices = found.length > 0 ? found : this.record.links.filter((link) => touches(link, node));
    throw new UsageError(
      `${found.length > 0 ? 'More than one' : 'No'} link matches ${names.join(' ')}. ` +
        `Name one by either end: ${choices.map(linkText).join(', ') || `${node} has none`}.`,
    );
  }

  /** Holds the node's configuration, log and API socket. */
  stateDir(node: string): string {
    return join(this.directory, node);
  }

  configFile(node: string): string {
    return join(this.stateDir(node), 'spbd.yaml');
  }

  /** Holds a link to this very spbd, for commands run inside a node. */
  get binDirectory(): string {
    return join(this.directory, '.bin');
  }

  daemon(node: string): Background {
    const { kind } = this.node(node);
    if (kind !== 'bridge') throw new UsageError(`${node} is a ${kind}. Only bridges run a daemon.`);
    return new Background(join(this.stateDir(node), 'spbd'));
  }

  async startDaemon(node: string): Promise<void> {
    const daemon = this.daemon(node);
    if (daemon.pid !== undefined) return;
    await daemon.start(this.inside(node, [process.execPath, LAUNCHER, 'run', '--config', this.configFile(node)]));
  }

  inside(node: string, command: CommandLine): CommandLine {
    return [...this.namespaces.enter(this.node(node).namespace), ...command];
  }

  /** The environment in which `spbd show` talks to this node's bridge. */
  environment(node: string): NodeJS.ProcessEnv {
    const path = `${this.binDirectory}:${TOOL_PATH}`;
    return { ...process.env, PATH: path, SPBD_STATE_DIR: this.stateDir(node) };
  }

  show<View>(node: string, view: string): Promise<View> {
    return getJson<View>({ stateDir: this.stateDir(node) }, `/api/v1/${view}`);
  }

  async ip(node: string, commands: readonly string[]): Promise<void> {
    await runTool(this.inside(node, ['ip', '-batch', '-']), ipBatch(commands));
  }

  /** Downing one end of a veth takes the carrier from the other. Either may be the one that is down. `up` ends a silence too. */
  async setLink(link: LabLink, state: 'up' | 'down'): Promise<void> {
    if (state === 'up' && (this.wires.conditions().get(link)?.silent || this.wires.broken().includes(link)))
      await this.wires.change(new Map([[link, { silent: false }]]));
    // A host that downs an interface forgets its routes and IPv6 addresses.
    const cutAt = link.ends.find(({ node }) => this.node(node).kind !== 'host') ?? link.ends[0];
    for (const { node, port } of state === 'up' ? link.ends : [cutAt]) {
      await this.ip(node, [`link set dev ${port} ${state}`]);
    }
  }

  /** The links that have carrier, as the kernel sees them. */
  async liveLinks(): Promise<LabLink[]> {
    const live = new Set<string>();
    for (const node of new Set(this.record.links.map((link) => link.ends[0].node))) {
      const listing = await runTool(this.inside(node, ['ip', '-json', 'link', 'show']));
      for (const { ifname, flags } of JSON.parse(listing) as { ifname: string; flags: string[] }[]) {
        if (flags.includes('LOWER_UP')) live.add(endpointText({ node, port: ifname }));
      }
    }
    return this.record.links.filter((link) => live.has(endpointText(link.ends[0])));
  }

  /** Works from any half-built or half-destroyed state, since the record goes last. */
  async destroy(): Promise<void> {
    const used = this.record.nodes.filter(({ name }) => ranCommands(this.directory, name));
    if (used.length > 0)
      await endLeftovers(
        this.directory,
        used.map(({ namespace }) => this.namespaces.fileOf(namespace)),
      );
    const processes = [...this.bridges.map(({ name }) => this.daemon(name)), this.wires.process];
    await Promise.all(processes.map((each) => each.stop('SIGKILL')));
    await this.namespaces.remove(this.record.nodes.map((node) => node.namespace));
    rmSync(this.directory, { recursive: true, force: true });
  }
}
