import { TAG_LENGTH } from '../../../codec/ethernet.ts';
import type { SplitMac } from '../../../forwarding/address-table.ts';
import { Lag, MOST_MEMBERS } from '../../../forwarding/edge/lag.ts';
import type { Service, Station } from '../../../forwarding/edge/service.ts';
import { keyOfVid } from '../../../forwarding/edge/service-id.ts';
import type { FdbEntry, ResolvedEntry } from '../../../forwarding/fdb-entry.ts';
import type { Forwarder } from '../../../forwarding/forwarder.ts';
import type { KernelOffload, PathEnd } from '../../../forwarding/kernel-offload.ts';
import * as layout from '../../../forwarding/kernel/layouts.ts';
import type { Port } from '../../../forwarding/port.ts';
import type { Instant } from '../../../forwarding/time.ts';
import { fromKernelTime } from './clock.ts';
import { FdbMaps } from './fdb-maps.ts';
import type { BpfMap, BpfObject } from './libbpf.ts';
import { Shortfall, type Pairs, type SharedMap } from './maps.ts';
import { Parts } from './parts.ts';
import { ServiceMaps } from './service-maps.ts';
import { StationMap } from './station-map.ts';

/** What the tables need to know of Linux. */
export interface KernelSurroundings {
  /** Undefined while the port has no interface that the program may use. */
  indexOf(port: Port): number | undefined;
  /** The settings have changed, or some map has run out of room or has it again. */
  settingsChanged(): void;
}

/** Keeps the kernel's maps equal to the bridge's tables. */
export class KernelTables implements KernelOffload {
  readonly parts: Parts;
  private readonly fdb: FdbMaps;
  private readonly services: ServiceMaps;
  private readonly stations: StationMap;
  private readonly whole: Record<'vlans' | 'lowSlots' | 'highSlots' | 'ports' | 'lagMembers', SharedMap<KernelTables>>;
  /** A path that finds no room is only forwarded by the daemon. */
  private readonly paths: BpfMap;
  /** By VID. */
  private readonly epochs = new Map<number, number>();
  private readonly foundPath = Buffer.alloc(layout.Path.bytes);

  constructor(
    object: BpfObject,
    private readonly forwarder: Forwarder,
    private readonly surroundings: KernelSurroundings,
  ) {
    const parts = (this.parts = new Parts(object, forwarder, new Shortfall(() => surroundings.settingsChanged())));
    this.fdb = new FdbMaps(parts);
    this.services = new ServiceMaps(parts);
    this.stations = new StationMap(parts);
    this.paths = object.map('paths');
    this.whole = {
      vlans: parts.shared('vlans', layout.vlan(0, 0, layout.KernelRelay.none)),
      lowSlots: parts.shared('low_slots', layout.word(0)),
      highSlots: parts.shared('high_slots'),
      lagMembers: parts.shared('lag_members'),
      ports: parts.shared('ports', layout.NO_PORT),
    };
  }

  putEntry(resolved: ResolvedEntry): void {
    this.fdb.put(resolved);
  }

  removeEntry(entry: FdbEntry): void {
    this.fdb.remove(entry);
  }

  putStation(service: Service, station: Station): void {
    this.stations.put(service, station);
  }

  removeStation(service: Service, station: Station): void {
    this.stations.remove(service, station);
  }

  lastSeen(service: Service, station: Station): Instant {
    return this.stations.lastSeen(service, station);
  }

  putPath(vid: number, source: PathEnd, destination: PathEnd): void {
    const { ports } = this.parts;
    const value = layout.path(ports.of(source.side), ports.of(destination.side), this.epochs.get(vid) ?? 0);
    this.paths.set(layout.pathKey(vid, destination, source), value);
  }

  removePath(vid: number, one: SplitMac, other: SplitMac): void {
    this.paths.delete(layout.pathKey(vid, one, other));
    this.paths.delete(layout.pathKey(vid, other, one));
  }

  pathLastUsed(vid: number, one: SplitMac, other: SplitMac): Instant {
    const seen = (key: Buffer): number =>
      this.paths.get(key, this.foundPath) ? layout.readCount(this.foundPath, layout.Path.seenAt) : 0;
    return fromKernelTime(Math.max(seen(layout.pathKey(vid, one, other)), seen(layout.pathKey(vid, other, one))));
  }

  suspendPaths(vid: number): void {
    this.epochs.set(vid, ((this.epochs.get(vid) ?? 0) + 1) & 0xffff);
    this.putVlans();
  }

  portsChanged(): void {
    const { chain, edge, ports } = this.forwarder;
    const slots = this.parts.ports;
    const lags = [...edge.lags.values()];
    slots.assign([...ports.values(), ...lags]);
    const open = [...ports.values()].flatMap((port) => {
      const ifindex = this.surroundings.indexOf(port);
      return ifindex === undefined ? [] : { port, ifindex, slot: layout.word(slots.of(port)) };
    });
    const virtual = lags.map((port) => ({ port, ifindex: 1, slot: layout.word(slots.of(port)) }));
    const values = [...open, ...virtual].map(({ port, ifindex, slot }): [Buffer, Buffer] => {
      const { facesChain, shared, bridged, lan } = port;
      const trunk = chain.trunks.includes(port);
      const onward = slots.of(trunk ? chain.onward(port) : undefined);
      const whole = this.services.selectionOf(edge.wholePortOf(port));
      const state = {
        ifindex: port.up ? ifindex : 0,
        mtu: usableMtu(port),
        lag: slots.of(port.lag),
        ...lagFieldsOf(port),
      };
      return [slot, layout.port({ ...state, whole, onward, trunk, facesChain, shared, bridged, lan })];
    });
    this.whole.lagMembers.replace(
      this,
      lags.flatMap((lag) =>
        // Every index leads somewhere, so that no frame is lost between this write and that of their number.
        Array.from({ length: lag.members.length > 0 ? MOST_MEMBERS : 0 }, (_, index): [Buffer, Buffer] => [
          layout.pair(slots.of(lag), index),
          layout.word(slots.of(lag.members[index % lag.members.length])),
        ]),
      ),
    );
    this.whole.ports.replace(this, values);
    const byIndex = (isLow: boolean): Pairs =>
      open
        .filter(({ ifindex }) => ifindex < layout.LOW_INDEXES === isLow)
        .map(({ ifindex, slot }) => [layout.word(ifindex), slot]);
    this.whole.lowSlots.replace(this, byIndex(true));
    this.whole.highSlots.replace(this, byIndex(false));
    this.putVlans();
    this.surroundings.settingsChanged();
  }

  servicesChanged(): void {
    const { edge, ports } = this.forwarder;
    const services = [...edge.services.values()];
    this.parts.ports.assign([...ports.values(), ...edge.lags.values()]);
    this.parts.services.assign(services);
    this.stations.makeRoom(edge.budget.limit);
    this.services.putAll(services);
    this.portsChanged();
  }

  serviceChanged(service: Service): void {
    // One that a reload has removed may still be told that its loop is over.
    if (this.parts.services.of(service) !== 0) this.services.put(service);
  }

  private putVlans(): void {
    const { relays, edge } = this.forwarder;
    const values = [...relays].map(([vid, { kind }]): [Buffer, Buffer] => {
      const membership = edge.memberships.has(keyOfVid(vid)) ? keyOfVid(vid) : 0;
      return [layout.word(vid), layout.vlan(membership, this.epochs.get(vid) ?? 0, layout.KernelRelay[kind])];
    });
    this.whole.vlans.replace(this, values);
  }
}

function lagFieldsOf(port: Port): Pick<layout.KernelPort, 'members' | 'source' | 'leavesFloods' | 'hasTwin'> {
  const [own, joined] = [port, port.lag].map((each) => (each instanceof Lag ? each : undefined));
  return {
    members: own?.members.length ?? 0,
    leavesFloods: own?.floods === false,
    source: joined?.source ?? { high: 0, low: 0 },
    hasTwin: joined?.spec.id !== undefined,
  };
}

/** A redirect does not tell that a veth dropped the frame. Linux lets in two tags beyond the far end's MTU at most. */
function usableMtu({ link, farMtu = Infinity, farEndDrops }: Port): number {
  return Math.min(link?.mtu ?? 0, farEndDrops ? farMtu + 2 * TAG_LENGTH : Infinity);
}
