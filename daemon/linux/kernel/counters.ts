import type { Service } from '../../../forwarding/edge/service.ts';
import { TRAFFIC_COUNTERS } from '../../../forwarding/kernel/layouts.ts';
import type { Port, Traffic } from '../../../forwarding/port.ts';
import type { Parts } from './parts.ts';

/** Adds what the program has counted to the counters of the ports and services. */
export class KernelCounters {
  /** Frames that the program has sent us from each port, and that have neither come nor been written off. */
  private readonly awaited = new WeakMap<Port, { frames: number }>();

  constructor(private readonly parts: Parts) {}

  received(port: Port): void {
    this.awaitedFrom(port).frames--;
  }

  /** `lost` frames found a queue of the slow path full. All ports share those, so they are put down to who is short. */
  collectPorts(lost: number): void {
    this.parts.ports.collect((port, counter, by) => {
      if (counter === 'punted') this.awaitedFrom(port).frames += by;
      else if (counter === 'passed') port.kernelFrames -= by;
      else if (isTraffic(counter)) port.traffic[counter] += by;
      else port.countDrop(counter, by);
      if (counter === 'rxFrames') port.kernelFrames += by;
    });
    if (lost === 0) return;
    const ports = [...this.parts.forwarder.ports.values()].map((port) => ({ port, awaited: this.awaitedFrom(port) }));
    for (const { port, awaited } of ports.sort((a, b) => b.awaited.frames - a.awaited.frames)) {
      const share = Math.min(lost, awaited.frames);
      if (share <= 0) return;
      port.countDrop('receive-overflow', share);
      awaited.frames -= share;
      lost -= share;
    }
  }

  collectServices(only?: readonly Service[]): void {
    this.parts.services.collect((service, counter, by) => {
      if (isTraffic(counter)) service.traffic[counter] += by;
      else service[counter] += by;
    }, only);
  }

  private awaitedFrom(port: Port): { frames: number } {
    if (!this.awaited.has(port)) this.awaited.set(port, { frames: 0 });
    return this.awaited.get(port)!;
  }
}

const isTraffic = (counter: string): counter is keyof Traffic =>
  (TRAFFIC_COUNTERS as readonly string[]).includes(counter);
