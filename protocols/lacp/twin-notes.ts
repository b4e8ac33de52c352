/**
 * A site may send to a station by one twin, while all that the station sends comes by the other. The first would then
 * flood for ever, or miss a move. So each tells the other what unicast has taught it, and asks for what it lacks.
 */
import type { Core } from '../../bridge/core.ts';
import { readable } from '../../codec/errors.ts';
import type { Frame } from '../../codec/frame.ts';
import { LAG_HIGH } from '../../codec/lag-address.ts';
import { isGroupMac, readMac, type Mac } from '../../codec/mac.ts';
import { isOwnFrame } from '../../codec/own-frames.ts';
import { TWIN_NOTE_ADDRESS, twinNoteCodec, type TwinNote } from '../../codec/twin-notes.ts';
import { joinMac, splitMac } from '../../forwarding/address-table.ts';
import { LiveContext } from '../../forwarding/context.ts';
import { Lag } from '../../forwarding/edge/lag.ts';
import type { Service, Station } from '../../forwarding/edge/service.ts';
import { seconds, type Instant } from '../../forwarding/time.ts';
import { TokenBucket } from '../../forwarding/token-bucket.ts';

const ANSWERS = { perSecond: 5000, burst: 5000 };
/** In each round, each at most once. */
const MOST_QUESTIONS = 1000;
const ROUND = seconds(1);

export class TwinNotes {
  private readonly answers = new TokenBucket();
  private readonly asked = new Set<string>();
  private roundEnd: Instant = 0;
  private readonly context: LiveContext;

  constructor(
    private readonly core: Core,
    private readonly twinsIn: (service: Service) => readonly Mac[],
  ) {
    this.context = new LiveContext(core.host);
  }

  learned(service: Service, frame: Frame, now: Instant): void {
    for (const twin of this.twinsIn(service)) this.answer(service, twin, service.macs.sourceOf(frame), now);
  }

  missed(service: Service, frame: Frame, now: Instant): void {
    if (now >= this.roundEnd) {
      this.asked.clear();
      this.roundEnd = now + ROUND;
    }
    if (this.asked.size >= MOST_QUESTIONS) return;
    const station = readMac(frame.bytes, frame.start);
    const key = `${service.spec.isid} ${station}`;
    if (this.asked.has(key)) return;
    this.asked.add(key);
    for (const twin of this.twinsIn(service)) this.send(service, twin, { type: 'twin-question', station });
  }

  hear(service: Service, from: Mac, frame: Frame, now: Instant): void {
    if (!this.twinsIn(service).includes(from) || !isOwnFrame(frame)) return;
    const note = readable(() => twinNoteCodec.decode(frame));
    if (note === undefined || isGroupMac(note.station)) return;
    const station = splitMac(note.station);
    if (note.type === 'twin-question') return this.answer(service, from, service.macs.find(station), now);
    if (note.behind === this.core.config.systemId || isGroupMac(note.behind)) return;
    const { high, low } = splitMac(note.behind);
    if (!service.isStranger(high, low)) service.learnBehind(station.high, station.low, high, low, now);
  }

  private answer(service: Service, twin: Mac, station: Station | undefined, now: Instant): void {
    if (station === undefined) return;
    const behind = this.placeOf(station);
    if (behind !== twin && this.answers.take(ANSWERS, now))
      this.send(service, twin, { type: 'twin-answer', station: joinMac(station.high, station.low), behind });
  }

  private placeOf({ attachment, bridgeHigh, bridgeLow }: Station): Mac {
    if (attachment === undefined) return joinMac(bridgeHigh, bridgeLow);
    const { port } = attachment;
    return port instanceof Lag && port.source ? joinMac(LAG_HIGH, port.place) : this.core.config.systemId;
  }

  private send({ memberships }: Service, twin: Mac, note: TwinNote): void {
    const frame = twinNoteCodec.encode(note, TWIN_NOTE_ADDRESS, this.core.config.systemId);
    const { high, low } = splitMac(twin);
    this.core.forwarder.encapsulator.encapsulate(high, low, memberships[0], frame, 0, this.context);
  }
}
