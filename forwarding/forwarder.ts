import { isCfm } from '../codec/cfm.ts';
import { ETHERNET_HEADER, EtherType, isTagType, TAG_LENGTH, VID_MASK } from '../codec/ethernet.ts';
import type { Frame } from '../codec/frame.ts';
import type { Mac } from '../codec/mac.ts';
import { Pbb, readIsid } from '../codec/pbb.ts';
import { GrownTreeRelay } from '../protocols/fastpath/relays/grown-trees.ts';
import { HostPathRelay, type HostPathsSpec } from '../protocols/fastpath/relays/host-paths.ts';
import { PeerUplink, StaticRelay, staticRows, type StaticVlanSpec } from '../protocols/static/relay.ts';
import { splitMac } from './address-table.ts';
import { ChainRelay } from './backbone/chain.ts';
import { DefaultTree, isOnControlIsid } from './backbone/default-tree.ts';
import type { Relay } from './backbone/relay.ts';
import type { RpfcSpec } from './backbone/rpfc.ts';
import { ChainedTreeRelay, SourceTreeRelay } from './backbone/source-trees.ts';
import { backboneFault, SpbmRelay } from './backbone/spbm.ts';
import { SpbmUplink } from './backbone/spbm-uplink.ts';
import { Edge } from './edge/edge.ts';
import type { VidRange } from './edge/selector.ts';
import { transitService, type ServiceSpec, type Uplink } from './edge/service.ts';
import { serviceKey } from './edge/service-id.ts';
import type { Fate } from './fate.ts';
import { Fdb } from './fdb.ts';
import type { Mirror, Mirrored } from './mirror.ts';
import type { Port } from './port.ts';

export type VlanSpec =
  { readonly vid: number; readonly mode: 'spbm' | 'spbv' | 'fastpath-trees' } | HostPathsSpec | StaticVlanSpec;

/** How the frames of one VLAN mode cross the backbone, and how a service's frames enter it. */
interface Mode {
  readonly relay: Relay;
  /** Its frames travel on VIDs of the pool, each of which names a source tree. */
  readonly onTrees?: true;
  uplink(service: ServiceSpec): Uplink;
}

/** The part of a bridge's configuration that forwarding depends on. */
export interface ForwardingSpec {
  readonly bTagType: number;
  readonly macs: { readonly limit: number };
  readonly rpfc: RpfcSpec;
  readonly spvidPool: VidRange;
  readonly vlans: readonly VlanSpec[];
  readonly services: readonly ServiceSpec[];
}

/** A bridge's data plane. A customer port's frames go to the edge; a backbone port's to the relay that owns the VID. */
export class Forwarder implements Mirrored {
  mirror: Mirror | undefined;
  /** By VID. */
  readonly relays = new Map<number, Relay>();
  /** The VIDs of the pool, or none while no VLAN has source trees. */
  treeVids: readonly number[] = [];
  /** Those on which a customer's frame follows the tag: the trees', and those of `fastpath` VLANs. */
  bareVids: readonly number[] = [];
  /** By VID. */
  readonly hostPaths = new Map<number, HostPathRelay>();
  readonly fdb: Fdb;
  readonly edge: Edge;
  readonly spbm: SpbmRelay;
  readonly uplink: SpbmUplink;
  readonly defaultTree: DefaultTree;
  readonly chain: ChainRelay;
  readonly static: StaticRelay;
  readonly trees: SourceTreeRelay;
  readonly grownTrees: GrownTreeRelay;
  private readonly chainedTrees: ChainedTreeRelay;
  /** The relay of the SPBM VLANs, and that of the pool. Both depend on the role. */
  private spb: Relay;
  private pooled: Relay;
  private pool: VidRange = { first: 0, last: -1 };
  /** Every VID that has been bare, and has had no other use since. A neighbour may not have heard of the change. */
  private readonly onceBare = new Set<number>();

  constructor(
    systemId: Mac,
    ports: ReadonlyMap<string, Port>,
    private readonly seed: number,
  ) {
    this.fdb = new Fdb(ports, this);
    this.edge = new Edge(ports, seed, this);
    this.spbm = new SpbmRelay(systemId, this.fdb, this.edge.channels);
    this.uplink = new SpbmUplink(this.spbm, this.fdb);
    this.defaultTree = new DefaultTree(this.spbm, this.fdb);
    this.chain = new ChainRelay(this.spbm, this.fdb, this.defaultTree);
    this.static = new StaticRelay(this.spbm, this.fdb, this.edge.channels);
    this.trees = new SourceTreeRelay(this.spbm.self, this.fdb, this.edge.channels);
    this.grownTrees = new GrownTreeRelay(this.spbm.self, this.fdb, this.edge.channels);
    this.chainedTrees = new ChainedTreeRelay(this.chain);
    this.spb = this.spbm;
    this.pooled = this.trees;
  }

  configure(spec: ForwardingSpec): void {
    this.spbm.bTagType = spec.bTagType;
    this.spbm.rpfc.spec = spec.rpfc;
    const modes = new Map(spec.vlans.map((vlan) => [vlan.vid, this.modeOf(vlan)]));
    for (const [vid, relay] of this.hostPaths) if (modes.get(vid)?.relay !== relay) this.hostPaths.delete(vid);
    this.relays.clear();
    for (const [vid, { relay }] of modes) this.relays.set(vid, relay);
    const baseVids = [...modes].flatMap(([vid, { onTrees }]) => (onTrees ? vid : []));
    this.pool = spec.spvidPool;
    const { first, last } = this.pool;
    this.treeVids = baseVids.length > 0 ? Array.from({ length: last - first + 1 }, (_, index) => first + index) : [];
    this.bareVids = [...this.treeVids, ...this.hostPaths.keys()];
    for (const vid of modes.keys()) this.onceBare.delete(vid);
    for (const vid of this.bareVids) this.onceBare.add(vid);
    const pooled = spec.vlans.some(({ mode }) => mode === 'fastpath-trees') ? this.grownTrees : this.pooled;
    for (const vid of this.treeVids) this.relays.set(vid, pooled);
    const carried = baseVids.filter((vid) => !spec.services.some((service) => service.vid === vid));
    const services = [...spec.services, ...carried.map((vid) => transitService(vid, spec.macs.limit))];
    for (const wanted of spec.services) {
      // The mirror would go on exchanging frames with the bridge that an address was learnt behind.
      const service = this.edge.services.get(serviceKey(wanted));
      if (service?.spec.peer !== wanted.peer)
        service?.macs.flush('reconfigured', ({ attachment }) => attachment === undefined);
    }
    this.edge.configure(services, spec.macs.limit, (service) => modes.get(service.vid)!.uplink(service));
    this.mirror?.servicesChanged();
    // Last, so that the mirror knows every port that a row names.
    const statics = spec.vlans.filter((vlan) => vlan.mode === 'static');
    this.fdb.setStatic(new Set(statics.map(({ vid }) => vid)), statics.flatMap(staticRows));
  }

  private modeOf(vlan: VlanSpec): Mode {
    switch (vlan.mode) {
      case 'spbm':
        return { relay: this.spb, uplink: () => this.uplink };
      case 'spbv':
        return { relay: this.pooled, onTrees: true, uplink: () => this.trees };
      case 'fastpath': {
        const relay = this.hostPaths.get(vlan.vid) ?? new HostPathRelay(vlan.vid, this.edge.channels, this.seed);
        this.hostPaths.set(vlan.vid, relay);
        relay.configure(vlan);
        return { relay, uplink: () => relay };
      }
      case 'fastpath-trees':
        return { relay: this.grownTrees, onTrees: true, uplink: () => this.grownTrees };
      case 'static':
        return { relay: this.static, uplink: ({ peer }) => new PeerUplink(peer!, this.uplink) };
    }
  }

  /** Whether to forward as an S2IS does. */
  setChained(chained: boolean): void {
    const { spb, pooled } = this;
    this.spb = chained ? this.chain : this.spbm;
    this.pooled = chained ? this.chainedTrees : this.trees;
    for (const [vid, relay] of this.relays) {
      if (relay === spb) this.relays.set(vid, this.spb);
      else if (relay === pooled) this.relays.set(vid, this.pooled);
    }
    this.mirror?.portsChanged();
  }

  /**
   * Whether what follows the tag of a frame from the backbone is a customer's own, and so must never be taken for our
   * control frames. That holds for the whole pool, even before we have the VLAN that a neighbour is sending on.
   */
  bearsCustomerFrame(frame: Frame, isisVid: number | undefined): boolean {
    if (frame.length < ETHERNET_HEADER + TAG_LENGTH || !isTagType(frame.u16(12))) return false;
    const vid = frame.u16(14) & VID_MASK;
    return ((vid >= this.pool.first && vid <= this.pool.last) || this.onceBare.has(vid)) && vid !== isisVid;
  }

  /** The port that leads to a bridge. An S2IS that has no row for it can only try its trunks. */
  portsToward(vid: number, address: Mac): readonly Port[] {
    const { high, low } = splitMac(address);
    return this.fdb.find(vid, high, low)?.out ?? (this.relays.get(vid) === this.chain ? this.chain.trunks : []);
  }

  /** The port for an answer. Only on a static VLAN can it differ from the one that the question came by. */
  wayBack(vid: number, asker: Mac, cameBy: Port): Port {
    return (this.fdb.isStatic(vid) ? this.portsToward(vid, asker).at(0) : undefined) ?? cameBy;
  }

  /** Decides on a frame that came in on `fate.port`, and may overwrite it. */
  forward(frame: Frame, fate: Fate): void {
    if (frame.length < ETHERNET_HEADER) fate.drop('runt');
    else if (fate.port.kind === 'customer') this.edge.receive(frame, fate);
    else this.fromBackbone(frame, fate);
  }

  private explainSourceOnly(frame: Frame, explain: (step: string) => void): void {
    if (backboneFault(frame) !== undefined || isCfm(frame) || (frame.u8(Pbb.destination) & 1) === 0) return;
    const channel = this.edge.channels.get(readIsid(frame));
    if (channel === undefined || channel.receive) return;
    const cause = channel.service.spec.receive
      ? 'no port of its E-Tree may have them'
      : 'it is a source only (receive: false)';
    explain(`this bridge takes no floods on I-SID ${channel.isid}: ${cause}`);
  }

  private fromBackbone(frame: Frame, fate: Fate): void {
    if (isTagType(frame.u16(12))) {
      if (frame.length < ETHERNET_HEADER + TAG_LENGTH) return fate.drop('runt');
      const vid = frame.u16(14) & VID_MASK;
      const relay = this.relays.get(vid);
      if (fate.explain && relay === this.spb) this.explainSourceOnly(frame, fate.explain);
      if (relay === this.spbm && isOnControlIsid(frame)) return this.defaultTree.receive(vid, frame, fate);
      if (relay !== undefined) return relay.receive(vid, frame, fate);
      if (frame.u16(16) === EtherType.iTag) return fate.drop('unknown-vid');
    }
    // Not a drop: the host's own stack, or a Linux bridge, may share this port.
    fate.explain?.('the frame is on no VLAN of ours, and is left to whatever else uses the port');
  }
}
