/** What one port says, and when (802.1AB §9.2.8 and §9.2.10). The times are the standard's defaults. */
import type { Core } from '../../bridge/core.ts';
import type { Timer } from '../../bridge/timers.ts';
import { TokenBucket, type Rate } from '../../forwarding/token-bucket.ts';
import { BRIDGE_CAPABILITY, CHASSIS_ID_MAC, encodeLldp, PORT_ID_NAME, wrapLldp } from '../../codec/lldp.ts';
import type { Lldpdu, OrganizationalTlv } from '../../codec/lldp.ts';
import { macBytes } from '../../codec/mac.ts';
import type { Port } from '../../forwarding/port.ts';
import { seconds, type Instant } from '../../forwarding/time.ts';

const INTERVAL = seconds(30);
const TTL_SECONDS = 120;
const FAST_INTERVAL = seconds(1);
const FAST_FRAMES = 4;
const CREDIT: Rate = { perSecond: 1, burst: 5 };

export class Transmitter {
  sent = 0;
  private readonly timer: Timer;
  private readonly credit = new TokenBucket();
  private fastLeft = 0;
  /** What the neighbors last heard. Undefined if they hold nothing that we could withdraw. */
  private said: Buffer | undefined;

  constructor(
    private readonly core: Core,
    private readonly port: Port,
    private readonly extensions: () => OrganizationalTlv[],
  ) {
    this.timer = core.timers.create((now) => this.announce(now));
  }

  /** For a neighbor that may know nothing of us yet. */
  startFast(now: Instant): void {
    if (!this.port.hasCarrier) return;
    if (this.fastLeft === 0) this.fastLeft = FAST_FRAMES;
    this.timer.setNoLaterThan(now);
  }

  /** Sends at once if there is something new to say. */
  revise(now: Instant): void {
    if (this.said?.equals(this.announcement()) === false && this.port.hasCarrier) this.timer.setNoLaterThan(now);
  }

  /** Until the next `startFast`. The shutdown PDU needs no credit, since only an announcement earns another. */
  stop(): void {
    this.timer.cancel();
    this.fastLeft = 0;
    if (this.said !== undefined && this.port.hasCarrier) this.send(encodeLldp(this.identity(0)));
    this.said = undefined;
  }

  private announce(now: Instant): void {
    if (!this.credit.take(CREDIT, now)) return this.timer.set(this.credit.readyAt(CREDIT));
    this.said = this.announcement();
    this.send(this.said);
    if (this.fastLeft > 0) this.fastLeft--;
    this.timer.set(now + (this.fastLeft > 0 ? FAST_INTERVAL : this.core.jittered(INTERVAL)));
  }

  private identity(ttl: number): Lldpdu {
    return {
      chassisId: { subtype: CHASSIS_ID_MAC, hex: macBytes(this.core.config.systemId).toString('hex') },
      portId: { subtype: PORT_ID_NAME, hex: Buffer.from(this.port.name).toString('hex') },
      ttl,
      organizational: [],
      others: [],
    };
  }

  /** Customers read it too, so it names no version and no service but those that they asked for. */
  private announcement(): Buffer {
    return encodeLldp({
      ...this.identity(TTL_SECONDS),
      portDescription: `${this.port.kind} port ${this.port.name}`,
      systemName: this.core.config.name,
      systemDescription: 'spbd, Shortest Path Bridging',
      capabilities: { supported: BRIDGE_CAPABILITY, enabled: BRIDGE_CAPABILITY },
      organizational: this.extensions(),
    });
  }

  private send(pdu: Buffer): void {
    this.sent++;
    this.core.send(this.port, wrapLldp(pdu, this.port.link!.mac));
  }
}
