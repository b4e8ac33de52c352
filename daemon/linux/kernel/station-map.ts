import type { Service, Station } from '../../../forwarding/edge/service.ts';
import * as layout from '../../../forwarding/kernel/layouts.ts';
import type { Instant } from '../../../forwarding/time.ts';
import { fromKernelTime, toKernelTime } from './clock.ts';
import { CompleteMap } from './maps.ts';
import type { Parts } from './parts.ts';
import { placeOf } from './service-maps.ts';

/** Every customer address in the kernel. One that is not there is flooded for, so the map must have room for all. */
export class StationMap {
  private stations: CompleteMap | undefined;
  private room = 0;
  private readonly found = Buffer.alloc(layout.Station.bytes);

  constructor(private readonly parts: Parts) {}

  /** Fills a larger map, if need be, and then turns the program to it. */
  makeRoom(limit: number): void {
    if (limit <= this.room) return;
    const { object, forwarder, shortfall } = this.parts;
    const former = this.stations;
    const all = [...forwarder.edge.services.values()].map((service) => ({
      service,
      stations: service.macs.all().map((station) => service.macs.refresh(station)),
    }));
    this.stations = new CompleteMap(object.createHash('stations', 8, layout.Station.bytes, limit), shortfall);
    this.room = limit;
    for (const { service, stations } of all) for (const station of stations) this.put(service, station);
    this.parts.complete('stations').set(layout.word(0), layout.word(this.stations.map.fd));
    former?.map.close();
  }

  put(service: Service, station: Station): void {
    const { attachment, bridgeHigh: high, bridgeLow: low, announced } = station;
    const place = attachment ? placeOf(this.parts, attachment) : layout.placeBehind({ high, low });
    this.stations?.set(
      this.keyOf(service, station),
      layout.station(place, announced ? toKernelTime(announced.dueAt) : 0),
    );
  }

  remove(service: Service, station: Station): void {
    this.stations?.delete(this.keyOf(service, station));
  }

  lastSeen(service: Service, station: Station): Instant {
    if (!this.stations?.map.get(this.keyOf(service, station), this.found)) return -Infinity;
    return fromKernelTime(layout.readCount(this.found, layout.Station.seenAt));
  }

  private keyOf(service: Service, station: Station): Buffer {
    return layout.addressKey(this.parts.services.of(service), station);
  }
}
