import { isGroupMac } from '../../../codec/mac.ts';
import { splitMac } from '../../../forwarding/address-table.ts';
import type { Relay } from '../../../forwarding/backbone/relay.ts';
import { mayDeliver } from '../../../forwarding/edge/membership.ts';
import { isUntaggedOnly, type Selector } from '../../../forwarding/edge/selector.ts';
import type { Service, Station } from '../../../forwarding/edge/service.ts';
import type { Forwarder } from '../../../forwarding/forwarder.ts';
import * as layout from '../../../forwarding/kernel/layouts.ts';
import type { KernelOffload } from '../../../forwarding/kernel-offload.ts';
import type { Port } from '../../../forwarding/port.ts';
import type { ResolvedEntry, FdbEntry } from '../../../forwarding/fdb-entry.ts';
import type { Instant } from '../../../forwarding/time.ts';
import type { BpfMap, BpfObject } from './libbpf.ts';
import { Slots } from './slots.ts';

/** A port whose interface the kernel program may use. */
export interface Opening {
  readonly ifindex: number;
  readonly superframes: boolean;
}

/** What must be added to CLOCK_MONOTONIC to get the daemon's time. */
const CLOCK_OFFSET = performance.now() - Number(process.hrtime.bigint()) / 1e6;

/** 0 for the whole port. Undefined for S-VLANs and sets of VLANs, which are left to the daemon. */
function kernelVlan({ sVlan, vlan }: Selector): number | undefined {
  if (sVlan !== undefined) return undefined;
  if (typeof vlan === 'object') return isUntaggedOnly(vlan) ? layout.UNTAGGED : undefined;
  return vlan ?? 0;
}

/** A small map that is given its whole content each time, and writes only the difference. */
class WholeMap {
  private content = new Map<number, Buffer>();

  /** An array's entries cannot be deleted, and are set to `blank` instead. */
  constructor(
    private readonly map: BpfMap,
    private readonly blank?: Buffer,
  ) {}

  replace(entries: Iterable<readonly [number, Buffer]>): void {
    const former = this.content;
    this.content = new Map(entries);
    for (const key of former.keys()) {
      if (this.content.has(key)) continue;
      if (this.blank) this.map.set(layout.word(key), this.blank);
      else this.map.delete(layout.word(key));
    }
    for (const [key, value] of this.content) if (!former.get(key)?.equals(value)) this.map.set(layout.word(key), value);
  }
}

/** Keeps the kernel's maps equal to the bridge's tables. Whatever is left out of them is forwarded by the daemon. */
export class KernelTables implements KernelOffload {
  private readonly portSlots: Slots<Port>;
  private readonly serviceSlots: Slots<Service>;
  private readonly whole: Record<'settings' | 'relays' | 'portsIn' | 'portsOut' | 'attachments' | 'services', WholeMap>;
  private readonly fdbEntries: BpfMap;
  private readonly stations: BpfMap;
  private readonly found = Buffer.alloc(layout.STATION_BYTES);
  /** The B-VIDs that each service's stations were written with. */
  private readonly vids = new WeakMap<Service, string>();

  constructor(
    object: BpfObject,
    private readonly forwarder: Forwarder,
    private readonly openingOf: (port: Port) => Opening | undefined,
  ) {
    this.portSlots = new Slots(layout.PORT_SLOTS, object.map('port_traffic'), object.cpus);
    this.serviceSlots = new Slots(layout.SERVICE_SLOTS, object.map('service_traffic'), object.cpus);
    this.whole = {
      settings: new WholeMap(object.map('settings')),
      relays: new WholeMap(object.map('relays'), layout.word(layout.KernelRelay.none)),
      portsIn: new WholeMap(object.map('ports_in')),
      portsOut: new WholeMap(object.map('ports_out'), layout.NO_PORT),
      attachments: new WholeMap(object.map('attachments')),
      services: new WholeMap(object.map('services')),
    };
    this.fdbEntries = object.map('fdb');
    this.stations = object.map('stations');
  }

  collectCounters(): void {
    this.portSlots.collect((port, frames) => (port.kernelFrames += frames));
    this.serviceSlots.collect();
  }

  putEntry({ entry, in: portIn, out }: ResolvedEntry): void {
    if (entry.address === null) return;
    const slotIn = this.portSlots.of(portIn);
    const isTransit = isGroupMac(entry.address) ? slotIn !== 0 && !entry.local : out.length === 1;
    if (!isTransit || out.length > layout.MOST_BRANCHES) return this.removeEntry(entry);
    const slots = out.map((port) => this.portSlots.of(port));
    this.fdbEntries.set(layout.entryKey(entry.vid, splitMac(entry.address)), layout.entryValue(slotIn, slots));
  }

  removeEntry({ vid, address }: FdbEntry): void {
    if (address !== null) this.fdbEntries.delete(layout.entryKey(vid, splitMac(address)));
  }

  /** The kernel knows only I-SIDs, so an E-Tree's stations are written under both. */
  putStation(service: Service, station: Station): void {
    const { attachment } = station;
    const slot = this.serviceSlots.of(service);
    const port = this.portSlots.of(attachment?.port);
    const vlan = attachment === undefined ? (service.spec.otherVid ?? 0) : kernelVlan(attachment.spec);
    const isKnown = slot !== 0 && (attachment === undefined ? service.spec.isid !== undefined : port !== 0);
    if (!isKnown || vlan === undefined) return this.removeStation(service, station);
    for (const membership of service.memberships) {
      const barred = attachment !== undefined && !mayDeliver(membership, service.spec, attachment.spec.leaf);
      const value = layout.stationValue(slot, membership.vid, port, vlan, barred, station);
      this.stations.set(layout.stationKey(membership.isid, station), value);
    }
  }

  removeStation(service: Service, station: Station): void {
    for (const { isid } of service.memberships) this.stations.delete(layout.stationKey(isid, station));
  }

  lastSeen(service: Service, station: Station): Instant {
    let nanoseconds = 0;
    for (const { isid } of service.memberships) {
      const known = this.stations.get(layout.stationKey(isid, station), this.found);
      if (known) nanoseconds = Math.max(nanoseconds, layout.readCount(this.found));
    }
    return nanoseconds === 0 ? -Infinity : nanoseconds / 1e6 + CLOCK_OFFSET;
  }

  portsChanged(): void {
    const { spbm, chain, edge, relays } = this.forwarder;
    this.portSlots.assign(this.forwarder.ports.values());
    const trees = new Set(this.forwarder.bareVids);
    const kindOf = (vid: number, relay: Relay): number =>
      layout.KernelRelay[trees.has(vid) ? 'tree' : (relay.kind ?? 'daemon')];
    this.whole.relays.replace([...relays].map(([vid, relay]) => [vid, layout.word(kindOf(vid, relay))]));
    this.whole.settings.replace([[0, layout.settingsValue(spbm.self, spbm.bTagType)]]);
    const open = [...this.forwarder.ports.values()].flatMap((port): layout.KernelPort[] => {
      const opening = this.openingOf(port);
      const slot = this.portSlots.of(port);
      if (opening === undefined || !port.link?.up || slot === 0) return [];
      const whole = edge.wholePortOf(port);
      const isid = whole?.service.membershipOf(whole).isid ?? 0;
      const onward = this.portSlots.of(chain.trunks.includes(port) ? chain.onward(port) : undefined);
      const { shared, bridged } = port;
      return [
        { ...opening, mtu: port.link.mtu, isid, slot, onward, backbone: port.kind === 'backbone', shared, bridged },
      ];
    });
    this.whole.portsOut.replace(open.map((port) => [port.slot, layout.portValue(port)]));
    this.whole.portsIn.replace(open.map((port) => [port.ifindex, layout.portValue(port)]));
  }

  servicesChanged(): void {
    const services = [...this.forwarder.edge.services.values()];
    this.portsChanged();
    this.serviceSlots.assign(services);
    this.whole.services.replace([...this.forwarder.edge.memberships.keys()].map((isid) => [isid, layout.word(1)]));
    this.whole.attachments.replace(
      services.flatMap((service) =>
        service.attachments.flatMap((attachment): [number, Buffer][] => {
          const vlan = kernelVlan(attachment.spec);
          if (!vlan) return [];
          const key = layout.attachmentKey(this.portSlots.of(attachment.port), vlan);
          return [[key, layout.word(service.membershipOf(attachment).isid)]];
        }),
      ),
    );
    for (const service of services) {
      const vids = `${service.spec.vid} ${service.spec.otherVid}`;
      if (this.vids.get(service) === vids) continue;
      this.vids.set(service, vids);
      for (const station of service.macs.all()) this.putStation(service, service.macs.refresh(station));
    }
  }
}
