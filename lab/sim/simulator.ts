import type { Bridge } from '../../bridge/bridge.ts';
import { USUAL_BACKBONE_MTU } from '../../bridge/mtu.ts';
import { Frame } from '../../codec/frame.ts';
import type { Port } from '../../forwarding/port.ts';
import { seconds, type Duration, type Instant } from '../../forwarding/time.ts';
import { spb } from '../../protocols/spb/index.ts';
import { databaseDigest } from '../../protocols/spb/tables/database.ts';
import { components } from '../../bridge/components.ts';
import { wiresOf } from '../../bridge/foresight.ts';
import { EtherType } from '../../codec/ethernet.ts';
import { largestFrame } from '../../forwarding/context.ts';
import { impairmentOf } from '../impairment.ts';
import type { Topology } from '../topology.ts';
import { Clock } from './clock.ts';
import { Journey } from './journey.ts';
import { Cable, IDEAL, type Conditions, type End } from './link.ts';
import { SimNode, type SimLink } from './node.ts';
import { SimSwitch } from './switch.ts';
import { seeded } from './random.ts';

export interface SimulatorOptions extends Partial<Conditions> {
  readonly seed?: number;
}

/** A network of real bridge objects, on made-up links, in virtual time. One seed always gives one history. */
export class Simulator {
  readonly clock = new Clock();
  readonly nodes = new Map<string, SimNode>();
  /** Between two bridges. */
  readonly links: SimLink[] = [];
  readonly switches = new Map<string, SimSwitch>();
  /** The links of the hubs and switches. */
  readonly spokes: Cable<SimNode | SimSwitch>[] = [];
  /** By `node:port`, for a port on a hub or a switch: the bridges on its segment. */
  private readonly segments = new Map<string, SimNode[]>();

  constructor(topology: Topology, { seed = 1, ...conditions }: SimulatorOptions = {}) {
    const random = seeded(seed);
    const caches = new Map();
    for (const { name, config } of topology.bridges) {
      this.nodes.set(name, new SimNode(name, config, this.clock, random, caches));
    }
    for (const each of topology.switches ?? []) this.switches.set(each.name, new SimSwitch(each));
    for (const { ends } of topology.switches ? wiresOf(topology.links, topology.switches) : []) {
      const bridges = ends.flatMap(({ node }) => this.nodes.get(node) ?? []);
      for (const { node, port } of ends) this.segments.set(`${node}:${port}`, bridges);
    }
    for (const { ends, mtu, ...figures } of topology.links) {
      const own = { ...IDEAL, ...conditions, ...impairmentOf(figures) };
      const [near, far] = ends.flatMap(({ node, port }) => {
        const found = this.nodes.get(node) ?? this.switches.get(node);
        return found ? { node: found, port } : [];
      });
      if (far !== undefined && ends.some(({ node }) => this.switches.has(node))) {
        const link = new Cable([near, far], mtu ?? USUAL_BACKBONE_MTU, own, this.clock, random);
        // A bridge asks its cable only for carrier and MTU, and to carry frames.
        for (const end of link.ends) {
          if (end.node instanceof SimSwitch)
            end.node.cables.set(end.port, (frame, trail) => {
              if (frame.length <= largestFrame(link.mtu, EtherType.cTag)) link.carry(end, frame, false, trail);
            });
          else end.node.cables.set(end.port, { link: link as SimLink, end: end as End<SimNode> });
        }
        this.spokes.push(link);
        continue;
      }
      if (!ends.every((end) => this.nodes.has(end.node))) {
        if (mtu !== undefined) for (const { node, port } of ends) this.nodes.get(node)?.mtus.set(port, mtu);
        continue;
      }
      const [a, b] = ends.map(({ node, port }) => ({ node: this.node(node), port }));
      const link = new Cable([a, b], mtu ?? USUAL_BACKBONE_MTU, own, this.clock, random);
      for (const end of link.ends) end.node.cables.set(end.port, { link, end });
      this.links.push(link);
    }
    for (const { node, port } of topology.links.flatMap(({ ends }) => ends)) {
      const found = this.nodes.get(node);
      if (found) found.linked = [...found.linked, port];
    }
    for (const node of this.nodes.values()) node.start();
  }

  get now(): Instant {
    return this.clock.now;
  }

  get running(): SimNode[] {
    return [...this.nodes.values()].filter((node) => node.running);
  }

  /** Running, and not paused. */
  get awake(): SimNode[] {
    return this.running.filter((node) => !node.paused);
  }

  node(name: string): SimNode {
    const node = this.nodes.get(name);
    if (node === undefined) throw new RangeError(`The topology has no bridge ${name}.`);
    return node;
  }

  /** The first link that has these ends, each given as `node` or `node:port`. One end is enough. */
  link(...ends: string[]): SimLink {
    const link = [...this.links, ...(this.spokes as SimLink[])].find((candidate) =>
      ends.every((end) => candidate.ends.some(({ node, port }) => end === node.name || end === `${node.name}:${port}`)),
    );
    if (link === undefined) throw new RangeError(`The topology has no link at ${ends.join(' and ')}.`);
    return link;
  }

  setConditions(conditions: Partial<Conditions>): void {
    for (const link of [...this.links, ...this.spokes]) Object.assign(link.conditions, conditions);
  }

  advance(duration: Duration): void {
    const until = this.now + duration;
    while (this.clock.step(until));
  }

  /** Runs until `done`, which is asked after every event, or until `limit` has passed. Returns whether it is done. */
  runUntil(done: () => boolean, limit: Duration = seconds(60)): boolean {
    const until = this.now + limit;
    while (!done()) if (!this.clock.step(until)) return false;
    return true;
  }

  /**
   * Runs until nothing has changed for longer than a holding time, no bridge has work waiting, and Full ISs agree.
   * Returns how long the changes went on. Throws if they outlast `limit`.
   */
  runUntilConverged(limit: Duration = seconds(600)): Duration {
    const began = this.now;
    const patience = [...this.nodes.values()].reduce(
      (longest, { config: { isis } }) => Math.max(longest, isis.helloInterval * (isis.helloMultiplier + 2)),
      0,
    );
    while (this.now - began < limit) {
      this.advance(seconds(1));
      const changedAt = this.running.reduce((latest, node) => Math.max(latest, node.bridge.changedAt), began);
      if (this.now - changedAt >= patience && this.atRest()) return changedAt - began;
    }
    throw new Error(`The network has not converged after ${limit / 1000} s.`);
  }

  /** Hands a bridge a frame as if it had come in on `port`. The journey fills in as time passes. */
  inject(node: string, port: string, frame: Uint8Array): Journey {
    const journey = new Journey();
    this.node(node).receive(port, Frame.of(frame), { journey, path: [] });
    return journey;
  }

  /** Injects a frame, and runs until its last copy has come to rest. */
  send(node: string, port: string, frame: Uint8Array): Journey {
    const journey = this.inject(node, port, frame);
    this.runUntil(() => journey.inFlight === 0);
    return journey;
  }

  private atRest(): boolean {
    return (
      this.awake.every((node) => node.bridge.settled) &&
      this.islands(isisPorts).every((island) => {
        const full = island.filter((node) => node.spb.role.name === 'full');
        return new Set(full.map((node) => databaseDigest(node.spb))).size <= 1;
      })
    );
  }

  /** The neighbors that are up on a port, if the topology has hubs or switches. */
  private sharing(node: SimNode, port: Port): SimNode[] | undefined {
    const bridges = this.segments.get(`${node.name}:${port.name}`);
    if (bridges === undefined) return undefined;
    const up = node.bridge.protocols.neighborsOn(port, this.now).filter(({ state }) => state === 'up');
    return bridges.filter(({ config }) => up.some(({ systemId }) => systemId === config.systemId));
  }

  /** The bridges that are awake, in groups that adjacencies join. */
  islands(portsOf: (bridge: Bridge) => Iterable<Port> = ({ joinedPorts }) => joinedPorts): SimNode[][] {
    return components(this.awake, (node) =>
      [...portsOf(node.bridge)].flatMap(
        (port) =>
          this.sharing(node, port) ??
          node.cables.get(port.name)?.link.ends.find((end) => end.node !== node)?.node ??
          [],
      ),
    );
  }
}

const isisPorts = ({ protocols }: Bridge): Port[] =>
  [...protocols.of(spb).isis.update.flooders.keys()].map(({ port }) => port);
