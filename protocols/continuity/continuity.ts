import type { Core } from '../../bridge/core.ts';
import type { HandoverParts } from '../../bridge/handover.ts';
import type { Problem } from '../../bridge/problem.ts';
import type { Disposal, Protocol } from '../../bridge/protocol.ts';
import { decodeCcm, HIGHEST_MEP } from '../../codec/ccm.ts';
import { readable } from '../../codec/errors.ts';
import { ETHERNET_HEADER } from '../../codec/ethernet.ts';
import type { Frame } from '../../codec/frame.ts';
import { macBytes } from '../../codec/mac.ts';
import type { Port } from '../../forwarding/port.ts';
import type { Duration, Instant } from '../../forwarding/time.ts';
import { InlineChecker, type Checker, type Listener } from './checker.ts';
import { associationOf, intervalOn } from './config.ts';
import { LONGEST_SILENCE, UNCHECKED, type Status } from './monitor.ts';
import { BLOCKS, lost, unchecked } from './problems.ts';

export interface CheckedLink {
  readonly port: Port;
  interval: Duration;
  status: Status;
  /** When `status.state` last changed. */
  since: Instant;
  /** When the neighbor was first heard in some other way, since its checks stopped. */
  aliveAt?: Instant;
}

/** Has the backbone ports checked that ask for it, and blocks those that fail. */
export class Continuity implements Protocol {
  readonly worksWhileBlocked = true;
  readonly links = new Map<Port, CheckedLink>();
  readonly mep: number;
  private readonly checker: Checker;

  constructor(readonly core: Core) {
    const listener: Listener = (port, status, now) => this.update(this.links.get(port)!, status, now);
    this.checker = core.host.continuity?.(listener) ?? new InlineChecker(core, listener);
    this.mep = macBytes(core.config.systemId).readUIntBE(0, 6) % HIGHEST_MEP || HIGHEST_MEP;
  }

  configure(now: Instant): void {
    const { config, ports } = this.core;
    for (const entry of config.ports) {
      const port = ports.get(entry.interface)!;
      const interval = intervalOn(config, entry);
      if (interval === undefined) this.close(port, now);
      else {
        const link = this.links.get(port) ?? { port, status: UNCHECKED, since: now };
        this.links.set(port, Object.assign(link, { interval }));
        this.carrierChanged(port, now);
      }
    }
  }

  carrierChanged(port: Port, now: Instant): void {
    const link = this.links.get(port);
    if (link === undefined) return;
    if (port.link === undefined) {
      this.checker.release(port);
      this.core.baselines.forget(link);
      return this.update(link, UNCHECKED, now);
    }
    const { mac: source, up: hasCarrier } = port.link;
    const association = associationOf(this.core.config);
    this.checker.watch(port, { ...association, interval: link.interval, mep: this.mep, source, hasCarrier }, now);
  }

  portRemoved(port: Port): void {
    if (this.links.delete(port)) this.checker.release(port);
  }

  stop(): void {
    this.checker.releaseAll();
  }

  /** The farewell disarms the neighbor, until the successor's first check. */
  handOver(): HandoverParts {
    this.stop();
    return {};
  }

  /** Also where the checks are off: a neighbor's are no fault, and are not to be counted as drops. */
  receive(port: Port, frame: Frame, now: Instant): Disposal {
    if (!readable(() => decodeCcm(frame.view().subarray(ETHERNET_HEADER)))) port.countDrop('bad-pdu');
    else this.checker.receive?.(port, frame, now);
    return 'consumed';
  }

  /** A neighbor that goes on speaking, but sends no checks, has turned them off and its farewell was lost. */
  heardWhileBlocked(port: Port, now: Instant): void {
    const link = this.links.get(port);
    if (link?.status.state !== 'silent') return;
    link.aliveAt ??= now;
    if (now - link.aliveAt > LONGEST_SILENCE) this.checker.disarm(port, now);
  }

  problems(): Problem[] {
    return [...this.links.values()].flatMap(({ port, status }) => {
      if (BLOCKS[status.state] !== undefined) return lost(port, status);
      return status.doubt ? unchecked(port.name, status.doubt, associationOf(this.core.config), port) : [];
    });
  }

  private close(port: Port, now: Instant): void {
    this.portRemoved(port);
    this.core.blocks.clear(port, this, now);
  }

  private update(link: CheckedLink, status: Status, now: Instant): void {
    const { port, status: former } = link;
    link.status = status;
    if (status.state === former.state) return;
    link.since = now;
    link.aliveAt = undefined;
    this.announce(port, status, BLOCKS[former.state] !== undefined, now);
    const reason = BLOCKS[status.state];
    if (reason === undefined) this.core.blocks.clear(port, this, now);
    else this.core.blocks.set(port, this, reason, now);
  }

  private announce(port: Port, status: Status, wasBlocked: boolean, now: Instant): void {
    const { name } = port;
    if (status.state === 'up') this.core.report(now, 'info', 'continuity-up', `${name} passes its checks`, name);
    else if (status.state !== 'waiting') {
      if (!wasBlocked) this.core.report(now, 'warn', 'continuity-lost', lost(port, status).message, name);
    } else if (port.hasCarrier) {
      this.core.report(now, 'info', 'continuity-waiting', `${name} is unchecked until a neighbor is heard`, name);
    }
  }
}
