import { EtherType, pushTag } from '../codec/ethernet.ts';
import type { Frame } from '../codec/frame.ts';
import { isOwnFrame } from '../codec/own-frames.ts';
import type { Port } from '../forwarding/port.ts';
import type { Duration, Instant } from '../forwarding/time.ts';
import { Statistics } from '../protocols/spb/statistics.ts';
import { Authenticator } from './authenticator.ts';
import type { BackbonePortConfig, BridgeConfig } from './config/types.ts';
import type { BridgeEvent, BridgeHost } from './host.ts';
import { Timers } from './timers.ts';

const NETWORK_CONTROL_PRIORITY = 7 << 13;

/** What every part of one bridge's control plane shares. */
export class Core {
  readonly timers = new Timers();
  readonly statistics = new Statistics();
  readonly authenticator = new Authenticator(this);
  /** When an adjacency, what an LSP says, or a table last changed. */
  changedAt: Instant = -Infinity;

  constructor(
    public config: BridgeConfig,
    readonly host: BridgeHost,
  ) {}

  report(at: Instant, level: BridgeEvent['level'], kind: string, message: string, port?: string): void {
    this.host.report({ at, level, kind, port, message });
  }

  /** Tags an untagged control frame as the port's configuration asks, and sends it. IS-IS comes already signed. */
  sendControl(port: Port, { isisVid }: BackbonePortConfig, untagged: Frame): void {
    const frame = isOwnFrame(untagged) ? this.authenticator.signOwnFrame(untagged) : untagged;
    if (isisVid !== undefined) pushTag(frame, EtherType.cTag, NETWORK_CONTROL_PRIORITY | isisVid);
    port.traffic.txFrames++;
    port.traffic.txBytes += frame.length;
    this.host.sendControl(port, frame);
  }

  /** RFC 1142 §10.1: periodic timers run up to a quarter short, so that bridges do not fall into step. */
  jittered(period: Duration): Duration {
    return period * (1 - this.host.random() / 4);
  }
}
