/** LLDP on one port: the neighbors that it has heard (802.1AB §9.2.9), and its transmitter. */
import { quote } from '../../bridge/config/faults.ts';
import type { Core } from '../../bridge/core.ts';
import type { Timer } from '../../bridge/timers.ts';
import { dissectLldp } from '../../codec/dissect/lldp.ts';
import { readable } from '../../codec/errors.ts';
import type { Frame } from '../../codec/frame.ts';
import { decodeLldp, neighborKey, unwrapLldp, type Lldpdu } from '../../codec/lldp.ts';
import { readMac, type Mac } from '../../codec/mac.ts';
import type { Port } from '../../forwarding/port.ts';
import { seconds, type Instant } from '../../forwarding/time.ts';
import type { Server } from './auto-attach/server.ts';
import { News } from './news.ts';
import { Transmitter } from './transmitter.ts';

const MOST_NEIGHBORS = 32;

export interface Neighbor {
  /** The last one, which replaces all before it. */
  readonly pdu: Lldpdu;
  readonly source: Mac;
  readonly since: Instant;
  readonly expiresAt: Instant;
}

function nameOf(pdu: Lldpdu): string {
  const { systemName, chassisId, portId } = dissectLldp(pdu);
  return `LLDP neighbor ${quote(systemName || chassisId)}, port ${quote(portId)},`;
}

export class Agent {
  readonly neighbors = new Map<string, Neighbor>();
  readonly transmitter: Transmitter;
  received = 0;
  /** Frames of new neighbors for which there was no room. */
  refused = 0;
  expired = 0;
  private readonly news: News;
  private readonly ageing: Timer;

  constructor(
    core: Core,
    readonly port: Port,
    private readonly autoAttach: Server,
  ) {
    this.transmitter = new Transmitter(core, port, () => autoAttach.tlvsFor(port));
    this.news = new News(core, port);
    this.ageing = core.timers.create((now) => this.age(now));
  }

  receive(frame: Frame, now: Instant): void {
    // It was still in the queue when the carrier went.
    if (!this.port.hasCarrier) return;
    const pdu = readable(() => decodeLldp(unwrapLldp(frame)));
    if (pdu === undefined) return this.port.countDrop('bad-pdu');
    this.received++;
    this.autoAttach.hear(this.port, pdu, now);
    const key = neighborKey(pdu);
    if (pdu.ttl === 0) return this.forget(key, 'has shut down', now);
    const known = this.neighbors.get(key);
    if (known === undefined && this.neighbors.size >= MOST_NEIGHBORS) return this.refuse(pdu, now);
    const expiresAt = now + seconds(pdu.ttl);
    const source = readMac(frame.bytes, frame.start + 6);
    this.neighbors.set(key, { pdu, source, since: known?.since ?? now, expiresAt });
    this.ageing.setNoLaterThan(expiresAt);
    if (known !== undefined) return;
    this.news.tell(now, 'info', 'lldp-neighbor-up', () => `${nameOf(pdu)} has appeared`);
    this.transmitter.startFast(now);
  }

  carrierChanged(now: Instant): void {
    if (this.port.hasCarrier) return this.transmitter.startFast(now);
    this.transmitter.stop();
    this.autoAttach.carrierLost(this.port, now);
    // The cable may come back with something else at its end.
    for (const key of this.neighbors.keys()) this.forget(key, 'has gone with the carrier', now);
  }

  /** From before a restart. */
  restore(neighbor: Neighbor): void {
    this.neighbors.set(neighborKey(neighbor.pdu), neighbor);
    this.ageing.setNoLaterThan(neighbor.expiresAt);
  }

  /** For good. */
  stop(): void {
    this.transmitter.stop();
    this.news.stop();
    this.ageing.cancel();
  }

  /** Those that are known stay, so that a flood of made-up neighbors cannot push out a real one. */
  private refuse(pdu: Lldpdu, now: Instant): void {
    this.refused++;
    const cause = `is not kept: the port has ${MOST_NEIGHBORS} already. Look for a hub or a switch that relays LLDP.`;
    this.news.tell(now, 'warn', 'lldp-neighbor-refused', () => `${nameOf(pdu)} ${cause}`);
  }

  private forget(key: string, how: string, now: Instant): void {
    const neighbor = this.neighbors.get(key);
    if (neighbor === undefined) return;
    this.neighbors.delete(key);
    this.news.tell(now, 'info', 'lldp-neighbor-down', () => `${nameOf(neighbor.pdu)} ${how}`);
  }

  private age(now: Instant): void {
    for (const [key, { expiresAt }] of this.neighbors) {
      if (expiresAt > now) this.ageing.setNoLaterThan(expiresAt);
      else {
        this.expired++;
        this.forget(key, 'has been silent for its time to live', now);
      }
    }
  }
}
