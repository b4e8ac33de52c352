import { Frame } from '../../codec/frame.ts';
import type { Duration, Instant } from '../../forwarding/time.ts';
import { longestWait, timeToSend } from '../impairment.ts';
import type { Clock } from './clock.ts';
import type { Trail } from './journey.ts';
import type { Random } from './random.ts';

/** How a link treats frames. Each chance is from 0 to 1. */
export interface Conditions {
  delay: Duration;
  /** Each frame is delayed by up to this much more. Frames keep their order unless `reorder` says otherwise. */
  jitter: Duration;
  /** The chance that any frame is lost. */
  loss: number;
  /** In bits a second. Zero or left out: no limit. */
  rate?: number;
  /** The chances that a control frame is lost, arrives twice, or is overtaken. */
  controlLoss: number;
  duplicate: number;
  reorder: number;
}

export const IDEAL: Conditions = { delay: 0.1, jitter: 0, loss: 0, controlLoss: 0, duplicate: 0, reorder: 0 };

/** How far an overtaken or repeated frame falls behind, at most. */
const LONGEST_LAG: Duration = 200;

/** What a cable needs of the machines at its ends. */
export interface Plugged {
  readonly name: string;
  receive(port: string, frame: Frame, trail: Trail | undefined): void;
  updateLink(port: string): void;
}

export interface End<Node> {
  readonly node: Node;
  readonly port: string;
}

/** A cable between two simulated bridges. */
export class Cable<Node extends Plugged> {
  carrier = true;
  readonly conditions: Conditions;
  /** Sees each frame as it is sent, and loses it by returning false. */
  filter: ((frame: Buffer, from: End<Node>) => boolean) | undefined;
  private readonly lastArrival: [Instant, Instant] = [0, 0];
  private readonly busyUntil: [Instant, Instant] = [0, 0];

  constructor(
    readonly ends: readonly [End<Node>, End<Node>],
    readonly mtu: number,
    conditions: Conditions,
    private readonly clock: Clock,
    private readonly random: Random,
  ) {
    this.conditions = { ...conditions };
  }

  /** Both ends lose carrier at once. */
  cut(): void {
    this.setCarrier(false);
  }

  /** Carrier stays, so only the holding time tells. With a node's name, just the frames that it sends are lost. */
  silence(sender?: string): void {
    this.filter = (_, from) => sender !== undefined && from.node.name !== sender;
  }

  /** Undoes `cut` and `silence`. */
  mend(): void {
    this.filter = undefined;
    this.setCarrier(true);
  }

  carry(from: End<Node>, frame: Frame, control: boolean, trail: Trail | undefined): void {
    const { conditions, clock } = this;
    if (this.filter?.(frame.view(), from) === false) return;
    const side = from === this.ends[0] ? 1 : 0;
    let sentAt = clock.now;
    if (conditions.rate) {
      if (this.busyUntil[side] - clock.now > longestWait(conditions.rate, control)) return;
      sentAt = Math.max(clock.now, this.busyUntil[side]) + timeToSend(frame.length, conditions.rate);
      this.busyUntil[side] = sentAt;
    }
    if (this.happens(conditions.loss) || (control && this.happens(conditions.controlLoss))) return;
    const at = Math.max(this.lastArrival[side], sentAt + conditions.delay + conditions.jitter * this.random());
    this.lastArrival[side] = at;
    const late = (): Instant => at + LONGEST_LAG * this.random();
    this.deliver(this.ends[side], frame, control && this.happens(conditions.reorder) ? late() : at, trail);
    if (control && this.happens(conditions.duplicate)) this.deliver(this.ends[side], frame, late(), trail);
  }

  private deliver(to: End<Node>, frame: Frame, at: Instant, trail: Trail | undefined): void {
    const copy = Frame.of(frame.view());
    if (trail) trail.journey.inFlight++;
    this.clock.schedule(at, () => {
      if (trail) trail.journey.inFlight--;
      if (this.carrier) to.node.receive(to.port, copy, trail);
    });
  }

  private happens(chance: number): boolean {
    return chance > 0 && this.random() < chance;
  }

  private setCarrier(carrier: boolean): void {
    this.carrier = carrier;
    for (const { node, port } of this.ends) node.updateLink(port);
  }
}
