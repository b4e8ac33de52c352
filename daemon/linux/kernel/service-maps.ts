import { LAG_HIGH } from '../../../codec/lag-address.ts';
import { splitMac } from '../../../forwarding/address-table.ts';
import { Lag } from '../../../forwarding/edge/lag.ts';
import { mayDeliver } from '../../../forwarding/edge/membership.ts';
import type { VlanSet } from '../../../forwarding/edge/selector.ts';
import type { Attachment, IsidMembership, Service } from '../../../forwarding/edge/service.ts';
import type { ServiceSpec } from '../../../forwarding/edge/service-spec.ts';
import * as layout from '../../../forwarding/kernel/layouts.ts';
import { difference } from '../../../forwarding/unchanged.ts';
import type { SharedMap } from './maps.ts';
import type { Parts } from './parts.ts';

/** The fewest aligned blocks that cover a set of VLANs, each as its first VID and the bits that it leaves free. */
function* blocksOf(set: VlanSet): Generator<[first: number, freeBits: number]> {
  for (const { first, last } of set) {
    for (let at = first; at <= last;) {
      let bits = 0;
      while (at % (2 << bits) === 0 && at + (2 << bits) - 1 <= last) bits++;
      yield [at, bits];
      at += 1 << bits;
    }
  }
}

export function placeOf({ ports }: Parts, { port, spec: { sVlan, vlan, leaf } }: Attachment): Buffer {
  const isSet = typeof vlan === 'object';
  const flags =
    (isSet ? layout.AttachmentFlag.set : 0) |
    (leaf ? layout.AttachmentFlag.leaf : 0) |
    (port instanceof Lag ? layout.AttachmentFlag.lag : 0);
  return layout.place(ports.of(port), sVlan, isSet ? vlan[0].first : vlan, flags);
}

function flagsOf(membership: IsidMembership): number {
  const { transmit, headEnd, receive, copyToSilent, service } = membership;
  const [toRoots, toLeaves] = [false, true].map((leaf) => mayDeliver(membership, service.spec, leaf));
  const facts = { transmit, headEnd, receive, toRoots, toLeaves, copyToSilent };
  return Object.entries(layout.MembershipFlag).reduce(
    (all, [name, bit]) => (facts[name as keyof typeof facts] ? all | bit : all),
    0,
  );
}

interface Written {
  /** Of its lists. */
  readonly holders: readonly string[];
  /** Undefined if the service or one of its ports had no slot, which it may get later. */
  readonly spec: ServiceSpec | undefined;
  readonly relay: string;
}

/** The services in the kernel: which frames each takes, and where its floods go. A blocked attachment is left out. */
export class ServiceMaps {
  private readonly memberships: SharedMap<Service>;
  private readonly receiveVids: SharedMap<Service>;
  private readonly selectors: SharedMap<Service>;
  private readonly ranges: SharedMap<Service>;
  private readonly buckets: SharedMap<Service>;
  private readonly openLags: SharedMap<Service>;
  private readonly written = new Map<Service, Written>();

  constructor(private readonly parts: Parts) {
    this.memberships = parts.shared('memberships');
    this.receiveVids = parts.shared('receive_vids');
    this.selectors = parts.shared('selectors');
    this.ranges = parts.shared('vlan_ranges');
    this.openLags = parts.shared('open_lags');
    this.buckets = parts.shared('flood_buckets');
  }

  /** For a port that one attachment has whole. */
  selectionOf(attachment: Attachment | undefined): Buffer {
    if (attachment === undefined || attachment.blocked) return layout.NO_SELECTION;
    const { service, spec } = attachment;
    const interval = spec.floodLimit === undefined ? 0 : Math.floor(1e9 / spec.floodLimit);
    return layout.selection(placeOf(this.parts, attachment), service.membershipOf(attachment).isid, interval);
  }

  /** Makes these the only services, and writes those that have changed. */
  putAll(services: readonly Service[]): void {
    const { forwarder, shortfall } = this.parts;
    const { gone } = difference([...this.written.keys()], services);
    for (const service of gone) {
      const { holders } = this.written.get(service)!;
      for (const map of [this.selectors, this.ranges, this.memberships, this.receiveVids, this.buckets, this.openLags])
        map.replace(service, []);
      for (const holder of holders) this.parts.lists.release(holder);
      this.written.delete(service);
    }
    const lackedRoom = shortfall.map !== undefined;
    for (const service of services) {
      const [{ spec }, written] = [service, this.written.get(service)];
      if (lackedRoom || written?.spec !== spec || written.relay !== forwarder.relays.get(spec.vid)!.kind)
        this.put(service);
    }
  }

  put(service: Service): void {
    const open = service.attachments.filter(({ blocked }) => !blocked);
    const limited = open.filter(({ spec }) => spec.floodLimit !== undefined);
    this.buckets.replace(
      service,
      limited.map((attachment) => [placeOf(this.parts, attachment), layout.NOWHERE]),
    );
    this.openLags.replace(
      service,
      [...(service.lags ?? [])]
        .filter(([low]) => service.openLagAt(LAG_HIGH, low))
        .map(([low, attachment]) => [
          layout.addressKey(this.parts.services.of(service), { high: LAG_HIGH, low }),
          placeOf(this.parts, attachment),
        ]),
    );
    this.putMemberships(service, open);
    this.putSelectors(service, open);
  }

  private putMemberships(service: Service, open: readonly Attachment[]): void {
    const { lists, services, forwarder } = this.parts;
    const { peer } = service.spec;
    const slot = services.of(service);
    const holders = ['attachments', 'roots', 'leaves'].map((list) => `the ${list} of ${slot}`);
    const attachments = lists.hold(
      holders[0],
      open.map((attachment) => placeOf(this.parts, attachment)),
    );
    const pairs = service.memberships.map((membership, index): [Buffer, Buffer] => {
      const { isid, vid, otherVid = 0 } = membership;
      const bridges = peer === undefined ? forwarder.encapsulator.receiversOf(membership) : [splitMac(peer)];
      const receivers = lists.hold(holders[1 + index], bridges.map(layout.placeBehind));
      const relay = layout.KernelRelay[forwarder.relays.get(vid)!.kind];
      const flags = flagsOf(membership);
      return [
        layout.word(isid),
        layout.membership({ attachments, receivers, service: slot, vid, otherVid, relay, flags }),
      ];
    });
    const further = service.memberships.flatMap(({ isid, receiveVids }) =>
      receiveVids.map((vid): [Buffer, Buffer] => [layout.receiveVidKey(isid, vid), layout.word(1)]),
    );
    this.receiveVids.replace(service, further);
    this.memberships.replace(service, pairs);
    const isPlaced = slot !== 0 && open.every(({ port }) => this.parts.ports.of(port) !== 0);
    const { spec } = service;
    this.written.set(service, {
      holders,
      spec: isPlaced ? spec : undefined,
      relay: forwarder.relays.get(spec.vid)!.kind,
    });
  }

  private putSelectors(service: Service, open: readonly Attachment[]): void {
    const [exact, ranges]: [Buffer, Buffer][][] = [[], []];
    for (const attachment of open) {
      const { sVlan = 0, vlan } = attachment.spec;
      if (sVlan === 0 && vlan === undefined) continue;
      const selection = this.selectionOf(attachment);
      const blocks = typeof vlan === 'object' ? blocksOf(vlan) : [vlan === undefined ? [0, 16] : [vlan, 0]];
      for (const [first, freeBits] of blocks) {
        const key = layout.selector(this.parts.ports.of(attachment.port), sVlan, first);
        if (freeBits === 0) exact.push([key, selection]);
        else ranges.push([layout.selectorRange(key, freeBits), selection]);
      }
    }
    this.selectors.replace(service, exact);
    this.ranges.replace(service, ranges);
  }
}
