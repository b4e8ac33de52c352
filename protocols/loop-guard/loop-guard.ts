/**
 * Finds and breaks customers' loops. Addresses that keep moving to a port make it a suspect, and only then is it sent
 * probes. Other bridges carry a probe like any customer frame, so one that returns to us has proved a loop. Where
 * a service would not carry it back, as between two leaves, the proof is the echo of the bridge that it came in at.
 */
import { z } from 'zod';
import type { Core } from '../../bridge/core.ts';
import { HandoverPart, type HandoverParts } from '../../bridge/handover.ts';
import { attachmentKey } from '../../bridge/handover-edge.ts';
import { declareProblems, type Problem } from '../../bridge/problem.ts';
import type { Disposal, Protocol } from '../../bridge/protocol.ts';
import type { Timer } from '../../bridge/timers.ts';
import { readable } from '../../codec/errors.ts';
import { EtherType, pushTag } from '../../codec/ethernet.ts';
import type { Frame } from '../../codec/frame.ts';
import { lagIdOf, lagNameOf } from '../../codec/lag-address.ts';
import { LOOP_PROBE_ADDRESS, loopProbeCodec, type LoopMessage } from '../../codec/loop-probe.ts';
import { ZERO_MAC, type Mac } from '../../codec/mac.ts';
import { isOwnFrame } from '../../codec/own-frames.ts';
import { splitMac } from '../../forwarding/address-table.ts';
import { LiveContext, type ForwardingContext } from '../../forwarding/context.ts';
import { Lag } from '../../forwarding/edge/lag.ts';
import { cVlanOf, selectorName } from '../../forwarding/edge/selector.ts';
import type { Attachment, Service } from '../../forwarding/edge/service.ts';
import { serviceKey, serviceName } from '../../forwarding/edge/service-id.ts';
import type { ServiceSpec } from '../../forwarding/edge/service-spec.ts';
import { seconds, type Instant } from '../../forwarding/time.ts';

const TICK = 100;
/** A port is a suspect when addresses move to it again so often within a window. A site's fail-over moves each once. */
const SUSPICIOUS_RETURNS = 2;
const WINDOW = seconds(1);
const MOST_MOVERS = 64;
/** While no loop is known, and so while a storm may be losing probes. */
const QUICK_PROBES = TICK;
const SLOW_PROBES = seconds(1);
/** After a single move, where a loop would raise no storm. */
const BRIEF_PROBING = 3 * TICK;
/** A loop has gone when no probe has returned for this long. */
const QUIET = seconds(3);
/** Three hello times, in which a customer's spanning tree can break the loop in a better place than we would. */
const SPANNING_TREE_GRACE = seconds(6);
/** A service has a spanning tree if a BPDU has crossed it within the usual maximum age. */
const BPDU_MEMORY = seconds(20);
/** Of two bridges on a loop the higher blocks. The lower waits so much longer, in case the other cannot. */
const DEFERENCE = seconds(2);

export const LOOP_PROBLEMS = declareProblems({ 'customer-loop': "A customer's cabling joins two ports of a service." });

/** In such a service a loop returns each flood once, so addresses move no faster than their hosts speak. */
const dampsStorms = ({ etree, transmit, receive }: ServiceSpec): boolean =>
  etree !== undefined || !transmit || !receive;

const lagIdAt = ({ port }: Attachment): number | undefined => (port instanceof Lag ? port.spec.id : undefined);

const LOOPS = new HandoverPart(
  'loops',
  1,
  z.array(z.object({ service: z.int(), attachment: z.string(), cVlan: z.int(), otherEnd: z.string() })),
);

interface Suspect {
  readonly attachment: Attachment;
  readonly token: number;
  /** Those that have moved here in this window, by the ends of their addresses, and how often they did so again. */
  readonly movers: Set<number>;
  returns: number;
  windowEnd: Instant;
  /** That of the last frame that moved, since a loop may lie in one VLAN alone. */
  cVlan: number;
  probeUntil: Instant;
  probeAt: Instant;
  loopSince: Instant | undefined;
  /** The bridge whose probe last came in here. */
  prober: Mac | undefined;
  /** Where probes come back in, once the loop has been reported. */
  otherEnd: string | undefined;
}

export class LoopGuard implements Protocol {
  /** How many loops have been reported. */
  found = 0;
  private readonly suspects = new Map<Attachment, Suspect>();
  private readonly timer: Timer;
  private readonly context: LiveContext;

  constructor(readonly core: Core) {
    this.timer = core.timers.create((now) => this.tick(now));
    this.context = new LiveContext(core.host);
  }

  problems(): Problem[] {
    const looping = [...this.suspects.values()].filter(({ otherEnd }) => otherEnd !== undefined);
    return looping.map((suspect) => LOOP_PROBLEMS['customer-loop'](describe(suspect), suspect.attachment.port));
  }

  handOver(): HandoverParts {
    return LOOPS.of(
      [...this.suspects.values()].flatMap(({ attachment, cVlan, otherEnd }) =>
        otherEnd === undefined
          ? []
          : { service: serviceKey(attachment.service.spec), attachment: attachmentKey(attachment), cVlan, otherEnd },
      ),
    );
  }

  /** A port stays blocked until the successor's own probes have failed to return. */
  takeOver(now: Instant): void {
    const { edge } = this.core.forwarder;
    for (const { service, attachment: key, cVlan, otherEnd } of this.core.inherited.read(LOOPS) ?? []) {
      const attachment = edge.services.get(service)?.attachments.find((each) => attachmentKey(each) === key);
      if (attachment === undefined) continue;
      Object.assign(this.suspectOf(attachment, now), { cVlan, otherEnd, loopSince: now, probeUntil: now + QUIET });
      edge.setBlocked(attachment, attachment.service.spec.loopGuard === 'block');
    }
  }

  stationMoved(attachment: Attachment, frame: Frame, now: Instant): void {
    if (attachment.service.spec.loopGuard === 'off') return;
    const suspect = this.suspectOf(attachment, now);
    suspect.cVlan = frame.length >= 16 ? cVlanOf(frame) : 0;
    if (dampsStorms(attachment.service.spec)) suspect.probeUntil = Math.max(suspect.probeUntil, now + BRIEF_PROBING);
    const mover = frame.i32(8);
    if (suspect.movers.has(mover) && ++suspect.returns >= SUSPICIOUS_RETURNS) suspect.probeUntil = now + QUIET;
    else if (suspect.movers.size < MOST_MOVERS) suspect.movers.add(mover);
  }

  /** A probe of ours goes no further, and nor does any echo. */
  inspect(service: Service, from: Attachment | Mac, frame: Frame, { live, now }: ForwardingContext): Disposal {
    const probe = live && isOwnFrame(frame) ? readable(() => loopProbeCodec.decode(frame)) : undefined;
    if (probe?.type === 'loop-echo') {
      if (typeof from !== 'string') this.hearEcho(from, probe, now);
      return 'consumed';
    }
    if (typeof from !== 'string' && from.blocked) return 'pass';
    if (probe?.bridge !== this.core.config.systemId) {
      const suspect = typeof from === 'string' ? undefined : this.suspects.get(from);
      if (suspect !== undefined && probe !== undefined) suspect.prober = probe.bridge;
      if (typeof from !== 'string' && probe !== undefined) this.echo(from, probe.token, cVlanOf(frame));
      return 'pass';
    }
    const sender = service.attachments
      .map((each) => this.suspects.get(each))
      .find((each) => each?.token === probe.token);
    // A Fastpath frame does not tell which bridge took it in, but that bridge's own probes do.
    const by = from === ZERO_MAC ? (sender?.prober ?? from) : from;
    if (sender !== undefined && sender.attachment !== from) this.returned(sender, by, now);
    return 'consumed';
  }

  private echo(attachment: Attachment, token: number, cVlan: number): void {
    const { spec } = attachment.service;
    if (spec.loopGuard === 'off') return;
    this.send(
      attachment,
      { type: 'loop-echo', bridge: this.core.config.systemId, token, service: serviceKey(spec) },
      cVlan,
    );
  }

  private hearEcho(attachment: Attachment, echo: Extract<LoopMessage, { type: 'loop-echo' }>, now: Instant): void {
    const suspect = this.suspects.get(attachment);
    const { spec } = attachment.service;
    if (suspect?.token !== echo.token || echo.service !== serviceKey(spec)) return;
    // A cable to a bridge that the backbone does not lead to, as in another fabric, closes no loop.
    const { high, low } = splitMac(echo.bridge);
    if (this.core.forwarder.fdb.find(spec.vid, high, low) ?? this.core.peers.directory.reaches(echo.bridge))
      this.returned(suspect, echo.bridge, now);
  }

  private suspectOf(attachment: Attachment, now: Instant): Suspect {
    const known = this.suspects.get(attachment);
    if (known !== undefined) return known;
    const token = Math.floor(this.core.host.random() * 2 ** 32);
    const times = { windowEnd: now + WINDOW, probeUntil: now, probeAt: now, loopSince: undefined };
    const suspect = {
      attachment,
      token,
      movers: new Set<number>(),
      returns: 0,
      cVlan: 0,
      otherEnd: undefined,
      prober: undefined,
      ...times,
    };
    this.suspects.set(attachment, suspect);
    this.timer.setNoLaterThan(now + TICK);
    return suspect;
  }

  private returned(suspect: Suspect, by: Attachment | Mac, now: Instant): void {
    const { attachment } = suspect;
    const { service } = attachment;
    suspect.probeUntil = now + QUIET;
    suspect.loopSince ??= now;
    const isLocal = typeof by !== 'string';
    const ours = this.isOursToBlock(attachment, by);
    // The deference comes after the grace, however that ends. If both ended at once, both bridges would block.
    const graceEnd = Math.min(suspect.loopSince + SPANNING_TREE_GRACE, service.bpduAt + BPDU_MEMORY);
    const dueAt = Math.max(suspect.loopSince, graceEnd) + (ours ? 0 : DEFERENCE);
    if (suspect.otherEnd !== undefined || now < dueAt) return;

    suspect.otherEnd = isLocal
      ? selectorName(by.spec)
      : `a port of ${by === ZERO_MAC ? 'another bridge' : this.ownerOf(by)}`;
    this.found++;
    this.core.forwarder.edge.setBlocked(attachment, service.spec.loopGuard === 'block');
    this.core.report(now, 'error', 'customer-loop', describe(suspect), attachment.port.name);
  }

  /** A LAG with an id has two bridges, which would both have to block. So the other end of its loop goes first. */
  private isOursToBlock(ours: Attachment, other: Attachment | Mac): boolean {
    const otherId = typeof other === 'string' ? lagIdOf(other) : lagIdAt(other);
    const ourId = lagIdAt(ours);
    if (ourId !== otherId) return (ourId ?? Infinity) > (otherId ?? Infinity);
    const { attachments } = ours.service;
    return typeof other === 'string'
      ? this.core.config.systemId > other
      : attachments.indexOf(ours) > attachments.indexOf(other);
  }

  private ownerOf(address: Mac): string {
    return lagNameOf(address) ?? this.core.peers.nameOf(address) ?? address;
  }

  private tick(now: Instant): void {
    for (const suspect of this.suspects.values()) {
      const { service, port } = suspect.attachment;
      const isCurrent = this.core.forwarder.edge.services
        .get(serviceKey(service.spec))
        ?.attachments.includes(suspect.attachment);
      const isOver = now >= suspect.probeUntil && (suspect.otherEnd !== undefined || now >= suspect.windowEnd);
      if (!isCurrent || !port.up || service.spec.loopGuard === 'off' || isOver) {
        this.acquit(suspect, now);
        continue;
      }
      this.core.forwarder.edge.setBlocked(
        suspect.attachment,
        suspect.otherEnd !== undefined && service.spec.loopGuard === 'block',
      );
      if (now >= suspect.probeAt && now < suspect.probeUntil) this.probe(suspect, now);
      if (now < suspect.windowEnd) continue;
      suspect.movers.clear();
      suspect.returns = 0;
      suspect.windowEnd = now + WINDOW;
    }
    if (this.suspects.size > 0) this.timer.set(now + TICK);
  }

  private probe(suspect: Suspect, now: Instant): void {
    const { attachment, token, cVlan, otherEnd } = suspect;
    this.send(attachment, { type: 'loop-probe', bridge: this.core.config.systemId, token }, cVlan);
    suspect.probeAt = now + (otherEnd === undefined ? QUICK_PROBES : SLOW_PROBES);
  }

  private send(attachment: Attachment, message: LoopMessage, cVlan: number): void {
    const frame = loopProbeCodec.encode(message, LOOP_PROBE_ADDRESS, attachment.port.link?.mac ?? message.bridge);
    if (cVlan > 0) pushTag(frame, EtherType.cTag, cVlan);
    this.context.port = attachment.port;
    attachment.service.deliver(attachment, frame, 0, this.context);
  }

  private acquit({ attachment, otherEnd }: Suspect, now: Instant): void {
    this.suspects.delete(attachment);
    this.core.forwarder.edge.setBlocked(attachment, false);
    if (otherEnd === undefined) return;
    const message = `The loop at ${selectorName(attachment.spec)} in service ${serviceName(attachment.service.spec)} has gone`;
    this.core.report(now, 'info', 'customer-loop-ended', message, attachment.port.name);
  }
}

function describe({ attachment: { service, spec, blocked }, otherEnd }: Suspect): string {
  const name = selectorName(spec);
  return (
    `Service ${serviceName(service.spec)} has a loop from ${name} to ${otherEnd}${blocked ? `, so ${name} is blocked` : ''}. ` +
    'Remove the cable, or run a spanning tree there.'
  );
}
