/**
 * Selective TCN snooping (Chiruvolu and Cartier, IEEE 802.1, March 2003). Each edge decides by itself, from a customer's
 * BPDU as it passes, whether that service's addresses may have moved.
 */
import type { Core } from '../../bridge/core.ts';
import type { Disposal, Protocol } from '../../bridge/protocol.ts';
import type { Timer } from '../../bridge/timers.ts';
import { TokenBucket } from '../../forwarding/token-bucket.ts';
import { BpduGlance } from '../../codec/bpdu-glance.ts';
import type { Frame } from '../../codec/frame.ts';
import type { Mac } from '../../codec/mac.ts';
import { joinMac } from '../../forwarding/address-table.ts';
import { selectorName } from '../../forwarding/edge/selector.ts';
import type { Attachment, Service } from '../../forwarding/edge/service.ts';
import { serviceKey, serviceName } from '../../forwarding/edge/service-id.ts';
import { flipSnoopBit } from '../../forwarding/edge/snoop-bit.ts';
import type { ForwardingContext } from '../../forwarding/context.ts';
import type { Port } from '../../forwarding/port.ts';
import type { Instant } from '../../forwarding/time.ts';
import { TcnRuns } from './runs.ts';
import { SiteUplink } from './site-uplink.ts';

const TICK = 500;
/** For each service. */
const FLUSHES = { perSecond: 1, burst: 4 };
const MOST_EXPIRIES = 5000;

/** What a BPDU can mean for its service. */
const VERDICTS = {
  quiet: 'this BPDU announces no topology change',
  change: "this BPDU announces a new topology change: flush the service's MACs",
  repeat: 'this BPDU repeats a topology change that has had its flush: age MACs quickly',
  inside: 'this BPDU has Snoop bit 1, so its topology change lay inside a site: flush nothing',
  ignored: 'this BPDU announces a topology change, but the service has "tcn: never": flush nothing',
} as const;
type Verdict = keyof typeof VERDICTS;

const noBpdus = (): Record<Verdict, number> => ({ quiet: 0, change: 0, repeat: 0, inside: 0, ignored: 0 });

/** What is kept for a service, from its first BPDU on. */
export class Snooped {
  readonly bpdus = noBpdus();
  readonly runs = new TcnRuns();
  readonly uplinks = new WeakMap<Attachment, SiteUplink>();
  flushes = 0;
  flushedAt: Instant = -Infinity;
  /** A change waits for the rate limit. */
  flushDue = false;
  readonly flushBucket = new TokenBucket();
  /** Of the last change. `from` is undefined if it came across the backbone. */
  from: Attachment | undefined;
  senderHigh = 0;
  senderLow = 0;

  get sender(): Mac {
    return joinMac(this.senderHigh & 0xffff, this.senderLow);
  }
}

export class TcnSnooping implements Protocol {
  readonly bpdus = noBpdus();
  /** BPDUs in which our ports have set the Snoop bit. */
  marked = 0;
  private readonly records = new WeakMap<Service, Snooped>();
  /** Those with something to do at the next tick. */
  private readonly busy = new Map<Service, Snooped>();
  private readonly bpdu = new BpduGlance();
  private readonly timer: Timer;

  constructor(readonly core: Core) {
    this.timer = core.timers.create((now) => this.tick(now));
  }

  of(service: Service): Snooped | undefined {
    return this.records.get(service);
  }

  inspect(service: Service, from: Attachment | Mac, frame: Frame, context: ForwardingContext): Disposal {
    this.snoop(service, typeof from === 'string' ? undefined : from, frame, context);
    return 'pass';
  }

  /** Whatever is plugged in next is a stranger. */
  linkChanged(port: Port): void {
    if (port.up) return;
    for (const attachment of this.core.forwarder.edge.attachmentsOn(port))
      this.of(attachment.service)?.uplinks.delete(attachment);
  }

  private snoop(service: Service, from: Attachment | undefined, frame: Frame, context: ForwardingContext): void {
    const { bpdu } = this;
    if (!bpdu.read(frame)) return;
    const record = this.of(service) ?? new Snooped();
    if (from !== undefined && from.spec.snoopBit !== 'pass') this.mark(record, from, frame, context);
    // A trace has no clock. Ticks end the silent runs, so any that is left may be taken to last.
    const verdict = this.judge(service, record, context.live ? context.now : -Infinity);
    context.explain?.(VERDICTS[verdict]);
    if (!context.live) return;

    const { now } = context;
    this.records.set(service, record);
    this.bpdus[verdict]++;
    record.bpdus[verdict]++;
    if (from?.spec.snoopBit === 'mark') uplinkOf(record, from).hear(bpdu, now);
    if (bpdu.change && !bpdu.snoopBit) {
      // Another uplink of a site may have taken over from one that faces us.
      for (const other of service.attachments) if (other !== from) record.uplinks.get(other)?.doubt(now);
    }
    if (verdict === 'change' || verdict === 'repeat') record.runs.extend(bpdu, now);
    else record.runs.end(bpdu);
    if (verdict === 'change') this.changed(service, record, from, now);
    if (!bpdu.change && from?.spec.snoopBit !== 'mark') return;
    this.busy.set(service, record);
    this.timer.setNoLaterThan(now + TICK);
  }

  private mark(record: Snooped, from: Attachment, frame: Frame, context: ForwardingContext): void {
    const { bpdu } = this;
    if (!bpdu.change || bpdu.snoopBit) return;
    if (bpdu.type !== 'rapid') return context.explain?.('a BPDU of the original STP has no room for the Snoop bit');
    const doubt = from.spec.snoopBit === 'mark' ? uplinkOf(record, from).doubtAbout(bpdu) : undefined;
    if (doubt !== undefined) return context.explain?.(`the Snoop bit stays 0: ${doubt}`);
    context.explain?.(`${selectorName(from.spec)} has "snoop-bit: ${from.spec.snoopBit}", and sets the Snoop bit`);
    flipSnoopBit(frame, bpdu.flagsAt);
    bpdu.read(frame);
    if (context.live) this.marked++;
  }

  private judge({ spec }: Service, { runs }: Snooped, now: Instant): Verdict {
    const { bpdu } = this;
    if (!bpdu.change) return 'quiet';
    if (spec.tcn === 'never') return 'ignored';
    if (spec.tcn !== 'always' && bpdu.snoopBit) return 'inside';
    return runs.isRepeat(bpdu, now) ? 'repeat' : 'change';
  }

  private changed(service: Service, record: Snooped, from: Attachment | undefined, now: Instant): void {
    record.from = from;
    record.senderHigh = this.bpdu.senderHigh;
    record.senderLow = this.bpdu.senderLow;
    record.flushDue = true;
    this.flushIfAllowed(service, record, now);
  }

  private flushIfAllowed(service: Service, record: Snooped, now: Instant): void {
    const { flushBucket } = record;
    if (!flushBucket.take(FLUSHES, now)) return this.timer.setNoLaterThan(flushBucket.readyAt(FLUSHES));
    record.flushDue = false;
    record.flushes++;
    record.flushedAt = now;
    const { from, sender } = record;
    const where = from === undefined ? 'across the backbone' : `on ${selectorName(from.spec)}`;
    const count = service.macs.flush('tcn');
    const message = `A topology change from ${sender} ${where} has flushed ${count} MACs of service ${serviceName(service.spec)}`;
    this.core.report(now, 'info', 'tcn-flush', message, from?.port.name);
  }

  private tick(now: Instant): void {
    let allowance = MOST_EXPIRIES;
    for (const [service, record] of this.busy) {
      if (this.core.forwarder.edge.services.get(serviceKey(service.spec)) !== service) {
        this.busy.delete(service);
        continue;
      }
      const heeded = service.spec.tcn !== 'never';
      record.flushDue &&= heeded;
      if (record.flushDue) this.flushIfAllowed(service, record, now);
      const cutoff = record.runs.age(now);
      if (heeded) allowance -= service.macs.expire(cutoff, allowance);
      if (allowance > 0) record.runs.aged(now);
      const waiting = proveUplinks(service, record, now);
      if (!waiting && !record.flushDue && record.runs.idle) this.busy.delete(service);
    }
    if (this.busy.size > 0) this.timer.setNoLaterThan(now + TICK);
  }
}

function uplinkOf({ uplinks }: Snooped, attachment: Attachment): SiteUplink {
  if (!uplinks.has(attachment)) uplinks.set(attachment, new SiteUplink());
  return uplinks.get(attachment)!;
}

/**
 * Looks for customer data in the MAC table, which also knows of the frames that the kernel forwarded. Returns whether
 * an uplink is still unproven.
 */
function proveUplinks({ attachments, macs }: Service, { uplinks }: Snooped, now: Instant): boolean {
  const unproven = attachments.flatMap((each) => uplinks.get(each) ?? []).filter((uplink) => uplink.unproven);
  if (unproven.length === 0) return false;
  for (const station of macs.all()) {
    const uplink = station.attachment && uplinks.get(station.attachment);
    if (uplink?.awaits(station)) uplink.notice(macs.refresh(station));
  }
  for (const uplink of unproven) uplink.settle(now);
  return unproven.some((uplink) => uplink.unproven);
}
