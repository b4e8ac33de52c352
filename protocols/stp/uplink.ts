/** Tells a change inside a site from one that has moved its uplink, by whether the uplink was in use all along. */
import type { Core } from '../../bridge/core.ts';
import type { Timer } from '../../bridge/timers.ts';
import type { Mac } from '../../codec/mac.ts';
import { splitMac } from '../../forwarding/address-table.ts';
import type { Station } from '../../forwarding/edge/service.ts';
import type { Port } from '../../forwarding/port.ts';
import { seconds, type Instant } from '../../forwarding/time.ts';
import { TokenBucket } from '../../forwarding/token-bucket.ts';
import type { PortWatch } from './root-port.ts';

const NOTICES = { perSecond: 1, burst: 2 };
/** A notice may be lost while the fabric converges, or a frame on its way may teach the old place again. */
const REPEAT_AFTER = seconds(1);
/** RSTP announces a change for so long. */
const ONE_CHANGE = seconds(3);
/** Frames that an uplink sent just before it blocked may be read after the news of that. */
const STRAGGLERS = 500;
/** An uplink's first frames may overtake its BPDU. */
const HEAD_START = seconds(2);
/** For so long, a host that turns up here is put down to the last change inside the site. */
const AFTERMATH = seconds(30);

export class Uplink implements PortWatch {
  /** Notices sent. */
  moves = 0;
  /** BPDUs whose topology change flushed nothing. */
  inside = 0;
  /** The source of the neighbor's BPDUs, which speaks even while its port is blocked. */
  neighbor: Mac | undefined;
  /** From then on, it is known to have been in use for a while. */
  steadyAt: Instant = Infinity;
  private doubtedAt: Instant = -Infinity;
  private insideAt: Instant = -Infinity;
  private arrivalAt: Instant = -Infinity;
  private owesRepeat = false;
  private readonly bucket = new TokenBucket();
  private readonly timer: Timer;

  constructor(
    private readonly core: Core,
    private readonly port: Port,
    notify: (now: Instant) => void,
  ) {
    this.timer = core.timers.create((now) => {
      if (!this.bucket.take(NOTICES, now)) return this.timer.set(this.bucket.readyAt(NOTICES));
      this.moves++;
      notify(now);
      if (this.owesRepeat && port.up) this.timer.set(now + REPEAT_AFTER);
      this.owesRepeat = false;
    });
  }

  uplinkMoved(now: Instant): void {
    this.doubt(now);
    this.announce(now);
  }

  changeHeard(now: Instant): void {
    if (now >= this.steadyAt && now > this.arrivalAt + HEAD_START && !this.flushesAlways) {
      this.inside++;
      this.insideAt = now;
      return;
    }
    const isRepeat = now < this.steadyAt && this.steadyAt !== Infinity;
    this.steadyAt = Math.min(this.steadyAt, now + ONE_CHANGE);
    if (isRepeat) this.timer.setNoLaterThan(now);
    else this.announce(now);
  }

  /** A host has come from elsewhere. After a change, that shows a site with two uplinks in use, and others may follow. */
  hostArrived(now: Instant): void {
    this.arrivalAt = now;
    if (now > this.insideAt + AFTERMATH) return;
    this.insideAt = -Infinity;
    this.announce(now);
  }

  /** Another uplink may have taken over, and a site blocks a port without a word. */
  doubt(now: Instant): void {
    this.steadyAt = Infinity;
    this.doubtedAt = now;
  }

  /** Looks for the site's data in the MAC tables, which also know of the frames that the kernel forwarded. */
  prove(): void {
    if (this.steadyAt !== Infinity || !this.port.up) return;
    const own = this.neighbor === undefined ? undefined : splitMac(this.neighbor);
    const isHost = ({ high, low }: Station): boolean => high !== own?.high || low !== own.low;
    for (const attachment of this.core.forwarder.edge.attachmentsOn(this.port)) {
      const { macs } = attachment.service;
      for (const station of macs.all()) {
        if (station.attachment !== attachment || !isHost(station)) continue;
        const { seenAt } = macs.refresh(station);
        if (seenAt <= this.doubtedAt + STRAGGLERS) continue;
        this.steadyAt = seenAt + HEAD_START;
        return;
      }
    }
  }

  cancel(): void {
    this.timer.cancel();
  }

  private announce(now: Instant): void {
    this.owesRepeat = true;
    this.timer.setNoLaterThan(now);
  }

  private get flushesAlways(): boolean {
    return this.core.forwarder.edge.attachmentsOn(this.port).some(({ service }) => service.spec.tcn === 'always');
  }
}
