/** A topology's bridges in the simulator, all with one VLAN of one mode, and with hosts that send real frames. */
import type { BridgeConfig } from '../../bridge/config/types.ts';
import { Frame } from '../../codec/frame.ts';
import { isIsis } from '../../codec/isis/index.ts';
import { BROADCAST, macBytes, readMac, type Mac } from '../../codec/mac.ts';
import { isOwnFrame } from '../../codec/own-frames.ts';
import { checkDocument } from '../../daemon/config/overlay.ts';
import type { Instant } from '../../forwarding/time.ts';
import { fastpathVlans } from '../../protocols/fastpath/config.ts';
import { fastpath } from '../../protocols/fastpath/index.ts';
import type { Journey } from '../sim/journey.ts';
import { Simulator, type SimulatorOptions } from '../sim/simulator.ts';
import type { Topology, TopologyLink } from '../topology.ts';
import type { Backbone } from './backbone.ts';

export type Mode = 'spbm' | 'fastpath' | 'fastpath-trees';

/** Two bridges that have hosts. */
export interface Pair {
  readonly from: string;
  readonly to: string;
}

const VID = 100;
const ISID = 1000;
const HOST_PORT = 'compare-host';
/** The second local experimental ethertype, and padding. */
const PAYLOAD = Buffer.concat([Buffer.of(0x88, 0xb6), Buffer.alloc(46)]);

export class Testbed {
  readonly network: Simulator;
  /** When each control frame was put on a link. */
  private readonly controlTimes: Instant[] = [];
  private readonly addresses: ReadonlyMap<string, Mac>;

  constructor(
    topology: Topology,
    private readonly backbone: Backbone,
    mode: Mode,
    hosts: readonly string[],
    options: SimulatorOptions,
  ) {
    this.addresses = new Map(hosts.map((name, at) => [name, readMac(Uint8Array.of(0x0a, 0, 0, 0, at >> 8, at), 0)]));
    const bridges = topology.bridges.map(({ name, config }) => ({
      name,
      config: recast(config, mode, this.addresses.has(name)),
    }));
    this.network = new Simulator({ ...topology, bridges, links: backbone.links }, options);
    for (const link of this.network.links) link.filter = this.tap;
  }

  controlFrames(from: Instant, until: Instant): number {
    return this.controlTimes.reduce((count, at) => count + Number(at >= from && at <= until), 0);
  }

  /** As ARP does: one host broadcasts, and the others answer it. */
  introduce(asker: string, answerers: readonly string[]): void {
    this.finish([this.inject(asker, BROADCAST)]);
    this.finish(answerers.map((from) => this.send({ from, to: asker })));
  }

  send({ from, to }: Pair): Journey {
    return this.inject(from, this.addresses.get(to)!);
  }

  finish(journeys: readonly Journey[]): void {
    for (const journey of journeys) this.network.runUntil(() => journey.inFlight === 0);
  }

  /** The links that a frame crosses, if it arrives. */
  wayOf(pair: Pair): TopologyLink[] | undefined {
    const journey = this.send(pair);
    this.finish([journey]);
    const path = journey.pathTo(pair.to);
    return path?.slice(1).map((next, at) => {
      const arms = this.backbone.arms.get(path[at])!.filter(({ far }) => far === next);
      return arms.find(({ port }) => journey.hops.some((hop) => hop.node === path[at] && hop.port === port))!.link;
    });
  }

  /** Asks each bridge's own rule. SPB has none. */
  prohibitedTurns(): number {
    return this.backbone.countTurns((node, from, to) => {
      const { config, protocols, ports } = this.network.node(node).bridge;
      const { backbone } = protocols.of(fastpath);
      return fastpathVlans(config).some(
        (vlan) => !backbone.preventionOn(vlan).permits(ports.get(from.port), ports.get(to.port)!),
      );
    });
  }

  private inject(from: string, destination: Mac): Journey {
    const frame = Buffer.concat([macBytes(destination), macBytes(this.addresses.get(from)!), PAYLOAD]);
    return this.network.inject(from, HOST_PORT, frame);
  }

  private readonly tap = (bytes: Buffer): boolean => {
    const frame = Frame.of(bytes);
    if (isIsis(frame) || isOwnFrame(frame)) this.controlTimes.push(this.network.now);
    return true;
  };
}

/** Keeps a bridge's identity, its metrics and its timers. All else is the default. */
function recast({ name, systemId, priority, ports, isis }: BridgeConfig, mode: Mode, hasHost: boolean): BridgeConfig {
  const config = checkDocument({
    name,
    priority,
    role: 'full',
    vlans: [{ vid: VID, mode }],
    ports: ports.map((port) => ({ interface: port.interface, metric: port.metric })),
    services: hasHost ? [{ ...(mode === 'spbm' && { isid: ISID }), ports: [HOST_PORT] }] : [],
  });
  return { ...config, systemId, isis };
}
