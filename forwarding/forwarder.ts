import { isCfm, isTreeProbe } from '../codec/cfm.ts';
import { ETHERNET_HEADER, EtherType, isTagType, TAG_LENGTH, VID_MASK } from '../codec/ethernet.ts';
import type { Frame } from '../codec/frame.ts';
import type { Mac } from '../codec/mac.ts';
import { Pbb, readIsid } from '../codec/pbb.ts';
import { splitMac } from './address-table.ts';
import { ChainRelay } from './backbone/chain.ts';
import { DefaultTree, isOnControlIsid } from './backbone/default-tree.ts';
import { followsTrees, type MaintenancePoint, type Relay } from './backbone/relay.ts';
import type { NetworkChanges, RpfcSpec } from './backbone/rpfc.ts';
import { ChainedTreeRelay, SourceTreeRelay } from './backbone/source-trees.ts';
import { backboneFault, SpbmRelay } from './backbone/spbm.ts';
import { SpbmEncapsulator } from './backbone/spbm-encapsulator.ts';
import type { ForwardingContext } from './context.ts';
import { Edge } from './edge/edge.ts';
import type { VidRange } from './edge/selector.ts';
import type { Encapsulator, ServiceWatch } from './edge/service.ts';
import { transitService, type ServiceSpec } from './edge/service-spec.ts';
import { Fdb } from './fdb.ts';
import type { FdbOwner } from './fdb-entry.ts';
import type { KernelOffload, OffloadHolder } from './kernel-offload.ts';
import type { Port } from './port.ts';

/** A control plane's claim on a VLAN: how its frames cross the backbone, and how a service's frames enter it. */
export interface VlanClaim {
  /** Whose entries count on the VLAN. */
  readonly owner: FdbOwner;
  readonly relay: Relay;
  /** What follows the tag: 802.1ah, or a customer's frame. With `trees`, the tag bears a source tree's VID from the pool. */
  readonly framing: 'pbb' | 'bare' | 'trees';
  encapsulator(service: ServiceSpec): Encapsulator;
}

/** The part of a bridge's configuration that forwarding depends on. */
export interface ForwardingSpec {
  readonly bTag: number;
  readonly macs: { readonly limit: number };
  readonly rpfc: RpfcSpec;
  readonly spvidPool: VidRange;
  readonly services: readonly ServiceSpec[];
}

/** All that forwarding asks of the control plane, or tells it. */
export type ControlPlane = ServiceWatch & MaintenancePoint & NetworkChanges;

/** A bridge's data plane. A customer port's frames go to the edge; a backbone port's to the relay that owns the VID. */
export class Forwarder implements OffloadHolder {
  readonly offload: KernelOffload | undefined;
  /** By the VID of each configured VLAN. */
  claims: ReadonlyMap<number, VlanClaim> = new Map();
  /** By the VID in a frame's tag. */
  readonly relays = new Map<number, Relay>();
  /** Those on which a customer's frame follows the tag. */
  bareVids: readonly number[] = [];
  readonly fdb: Fdb;
  readonly edge: Edge;
  readonly spbm: SpbmRelay;
  readonly encapsulator: SpbmEncapsulator;
  readonly defaultTree: DefaultTree;
  readonly chain: ChainRelay;
  private readonly trees: SourceTreeRelay;
  private readonly chainedTrees: ChainedTreeRelay;
  /** The relay of the SPBM VLANs, and that of SPBV's. Both depend on the role. */
  private spb: Relay;
  private pooled: Relay;
  private pool: VidRange = { first: 0, last: -1 };
  /** Every VID that has been bare, and has had no other use since. A neighbor may not have heard of the change. */
  private readonly onceBare = new Set<number>();

  constructor(
    systemId: Mac,
    readonly ports: ReadonlyMap<string, Port>,
    /** For tables whose keys come from the wire. */
    readonly seed: number,
    control: ControlPlane,
    makeOffload?: (forwarder: Forwarder) => KernelOffload,
  ) {
    this.fdb = new Fdb(ports, this);
    this.edge = new Edge(ports, seed, this, control);
    this.spbm = new SpbmRelay(systemId, this.fdb, this.edge.memberships, control);
    this.encapsulator = new SpbmEncapsulator(this.spbm, this.fdb, this.edge.memberships, this);
    this.defaultTree = new DefaultTree(this.spbm, this.fdb, control);
    this.chain = new ChainRelay(this.spbm, this.fdb, this.defaultTree);
    this.trees = new SourceTreeRelay(this.spbm.self, this.fdb, this.edge.memberships);
    this.chainedTrees = new ChainedTreeRelay(this.spbm.self, this.fdb, this.edge.memberships, this.chain);
    this.spb = this.spbm;
    this.pooled = this.trees;
    this.offload = makeOffload?.(this);
  }

  configure(spec: ForwardingSpec, claims: ReadonlyMap<number, VlanClaim>): void {
    this.spbm.bTagType = spec.bTag;
    this.spbm.rpfc.spec = spec.rpfc;
    this.claims = claims;
    this.pool = spec.spvidPool;
    const baseVids = [...claims].flatMap(([vid, { framing }]) => (framing === 'trees' ? vid : []));
    const tagged = new Map(claims);
    if (baseVids.length > 0)
      for (let vid = this.pool.first; vid <= this.pool.last; vid++) tagged.set(vid, claims.get(baseVids[0])!);
    this.relays.clear();
    for (const [vid, { relay }] of tagged) this.relays.set(vid, relay);
    this.bareVids = [...tagged].flatMap(([vid, { framing }]) =>
      framing === 'pbb' || baseVids.includes(vid) ? [] : vid,
    );
    for (const vid of claims.keys()) this.onceBare.delete(vid);
    for (const vid of this.bareVids) this.onceBare.add(vid);
    const carried = baseVids.filter((vid) => !spec.services.some((service) => service.vid === vid));
    const services = [...spec.services, ...carried.map((vid) => transitService(vid, spec.macs.limit))];
    this.edge.configure(services, spec.macs.limit, (service) => claims.get(service.vid)!.encapsulator(service));
    this.offload?.servicesChanged();
    // Last, so that the kernel offload knows every port that an entry names.
    this.fdb.assign(new Map([...tagged].map(([vid, { owner }]) => [vid, owner])));
  }

  /** The shared relays, for a control plane that computes shortest paths. */
  shortestPaths(mode: 'spbm' | 'spbv', owner: FdbOwner): VlanClaim {
    return mode === 'spbm'
      ? { owner, relay: this.spb, framing: 'pbb', encapsulator: () => this.encapsulator }
      : { owner, relay: this.pooled, framing: 'trees', encapsulator: () => this.trees };
  }

  /** The configured VLANs whose frames are framed so. */
  vidsWith(framing: VlanClaim['framing']): number[] {
    return [...this.claims].flatMap(([vid, claim]) => (claim.framing === framing ? vid : []));
  }

  /** Whether the VID's entries are typed, and so need not be symmetric. */
  isStatic(vid: number): boolean {
    return this.relays.get(vid)?.kind === 'static';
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
    this.offload?.portsChanged();
  }

  /**
   * Whether what follows the tag of a frame from the backbone is a customer's own, and so must never be taken for our
   * control frames. That holds for the whole pool, even before we have the VLAN that a neighbor is sending on.
   */
  bearsCustomerFrame(frame: Frame, isisVid: number | undefined): boolean {
    if (frame.length < ETHERNET_HEADER + TAG_LENGTH || !isTagType(frame.u16(12))) return false;
    const vid = frame.u16(14) & VID_MASK;
    return ((vid >= this.pool.first && vid <= this.pool.last) || this.onceBare.has(vid)) && vid !== isisVid;
  }

  /** The port that leads to a bridge. An S2IS that has no entry for it can only try its trunks. */
  portsToward(vid: number, address: Mac): readonly Port[] {
    const { high, low } = splitMac(address);
    return this.fdb.find(vid, high, low)?.out ?? (this.relays.get(vid) === this.chain ? this.chain.trunks : []);
  }

  /** The port for an answer. Only on a static VLAN can it differ from the one that the question came by. */
  wayBack(vid: number, asker: Mac, cameBy: Port): Port {
    return (this.isStatic(vid) ? this.portsToward(vid, asker).at(0) : undefined) ?? cameBy;
  }

  /** Decides on a frame that came in on `context.port`, and may overwrite it. */
  forward(frame: Frame, context: ForwardingContext): void {
    if (frame.length < ETHERNET_HEADER) context.drop('runt');
    else if (context.port.kind === 'customer') this.edge.receive(frame, context);
    else this.fromBackbone(frame, context);
  }

  private explainSourceOnly(frame: Frame, explain: (step: string) => void): void {
    if (backboneFault(frame) !== undefined || isCfm(frame) || (frame.u8(Pbb.destination) & 1) === 0) return;
    const membership = this.edge.memberships.get(readIsid(frame));
    if (membership === undefined || membership.receive) return;
    const cause = membership.service.spec.receive
      ? 'no port of its E-Tree may have them'
      : 'it is a source only (receive: false)';
    explain(`this bridge takes no floods on I-SID ${membership.isid}: ${cause}`);
  }

  private fromBackbone(frame: Frame, context: ForwardingContext): void {
    if (isTagType(frame.u16(12))) {
      if (frame.length < ETHERNET_HEADER + TAG_LENGTH) return context.drop('runt');
      const vid = frame.u16(14) & VID_MASK;
      const relay = this.relays.get(vid);
      if (context.explain && relay === this.spb) this.explainSourceOnly(frame, context.explain);
      if (relay === this.spbm && isOnControlIsid(frame)) return this.defaultTree.receive(vid, frame, context);
      if (isTreeProbe(frame) && followsTrees(relay)) return this.spbm.maintain(vid, frame, context);
      if (relay !== undefined) return relay.receive(vid, frame, context);
      if (frame.u16(16) === EtherType.iTag) return context.drop('unknown-vid');
    }
    // Not a drop: the host's own stack, or a Linux bridge, may share this port.
    context.explain?.('the frame is on no VLAN of ours, and is left to whatever else uses the port');
  }
}
