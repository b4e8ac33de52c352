import type { Service } from '../../../forwarding/edge/service.ts';
import type { Forwarder } from '../../../forwarding/forwarder.ts';
import * as layout from '../../../forwarding/kernel/layouts.ts';
import type { Port } from '../../../forwarding/port.ts';
import type { BpfObject } from './libbpf.ts';
import { Lists } from './lists.ts';
import { CompleteMap, SharedMap, type Shortfall } from './maps.ts';
import { Slots } from './slots.ts';

/** What the writers of the kernel's tables share. */
export class Parts {
  readonly ports: Slots<Port, (typeof layout.PORT_COUNTERS)[number]>;
  readonly services: Slots<Service, (typeof layout.SERVICE_COUNTERS)[number]>;
  readonly lists: Lists;

  constructor(
    readonly object: BpfObject,
    readonly forwarder: Forwarder,
    readonly shortfall: Shortfall,
  ) {
    this.ports = new Slots(layout.PORT_SLOTS, layout.PORT_COUNTERS, object.map('port_counters'), object.cpus);
    this.services = new Slots(
      layout.SERVICE_SLOTS,
      layout.SERVICE_COUNTERS,
      object.map('service_counters'),
      object.cpus,
    );
    this.lists = new Lists(this.complete('cells'));
  }

  complete(name: string): CompleteMap {
    return new CompleteMap(this.object.map(name), this.shortfall);
  }

  shared<Owner>(name: string, blank?: Buffer): SharedMap<Owner> {
    return new SharedMap(this.complete(name), blank);
  }
}
