import type { Forwarder } from '../forwarding/forwarder.ts';
import type { Port } from '../forwarding/port.ts';
import type { Instant } from '../forwarding/time.ts';

interface Surroundings {
  readonly forwarder: Forwarder;
  readonly peers: { linkChanged(port: Port, now: Instant): void };
}

/** Lets a protocol take a port out of use for all the others, to whom it is as if the carrier had gone. */
export class PortBlocks {
  private readonly reasons = new WeakMap<Port, Map<object, string>>();

  constructor(private readonly core: Surroundings) {}

  /** The reason completes "the neighbor is down: ...". An owner may call again with another. */
  set(port: Port, owner: object, reason: string, now: Instant): void {
    this.reasons.set(port, (this.reasons.get(port) ?? new Map<object, string>()).set(owner, reason));
    this.review(port, now);
  }

  /** The port is back in use once no owner blocks it. */
  clear(port: Port, owner: object, now: Instant): void {
    if (this.reasons.get(port)?.delete(owner)) this.review(port, now);
  }

  private review(port: Port, now: Instant): void {
    const wasUp = port.up;
    [port.blocked] = this.reasons.get(port)!.values();
    if (port.up === wasUp) return;
    this.core.forwarder.offload?.portsChanged();
    this.core.peers.linkChanged(port, now);
  }
}
