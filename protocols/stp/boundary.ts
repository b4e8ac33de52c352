/** Shows the fabric to customers' spanning trees as one root bridge, and carries the news of their moves across it. */
import { z } from 'zod';
import type { BridgeConfig } from '../../bridge/config/types.ts';
import type { Core } from '../../bridge/core.ts';
import { firstFree } from '../../bridge/first-free.ts';
import { HandoverPart, type HandoverParts } from '../../bridge/handover.ts';
import type { Outage } from '../../bridge/outage.ts';
import type { Problem } from '../../bridge/problem.ts';
import type { Disposal, Protocol } from '../../bridge/protocol.ts';
import type { Timer } from '../../bridge/timers.ts';
import { decodeBpdu, unwrapBpdu } from '../../codec/bpdu.ts';
import { readable } from '../../codec/errors.ts';
import type { Frame } from '../../codec/frame.ts';
import { readMac, type Mac } from '../../codec/mac.ts';
import { decodeMoveNotice, encodeMoveNotice, isMoveNotice, type MoveNotice } from '../../codec/move-notice.ts';
import { LiveContext, type ForwardingContext } from '../../forwarding/context.ts';
import type { Attachment, Service } from '../../forwarding/edge/service.ts';
import { serviceName } from '../../forwarding/edge/service-id.ts';
import type { Port } from '../../forwarding/port.ts';
import { seconds, type Duration, type Instant } from '../../forwarding/time.ts';
import { boundaryPortsOf } from './config.ts';
import { cutOff, discarding } from './problems.ts';
import { standingJudge } from './reach.ts';
import { HELLO, RootPort, SavedPort } from './root-port.ts';
import { Uplink } from './uplink.ts';
import type { Standing } from './vector.ts';

const TICK = 250;
/** Being cut off, or joined again, must last so long. The fabric converges meanwhile. */
const SETTLING = seconds(1);
/** After a restart, the adjacencies and the database have so long to return. */
const RESTART_GRACE = seconds(3);

const PORTS = new HandoverPart('stp', 1, z.array(z.object({ name: z.string(), steady: z.boolean(), tree: SavedPort })));

export interface Site {
  readonly tree: RootPort;
  readonly uplink: Uplink;
  /** When `tree.standing` is to change, if the facts stay as they are. */
  turnsAt: Instant;
}

export class Boundary implements Protocol {
  readonly worksWhileBlocked = true;
  readonly sites = new Map<Port, Site>();
  private readonly timer: Timer;
  private readonly context: LiveContext;
  private judge: { readonly asOf: Instant; readonly standingOf: (port: Port) => Standing } | undefined;
  private proveAt: Instant = -Infinity;

  constructor(readonly core: Core) {
    this.timer = core.timers.create((now) => this.tick(now));
    this.context = new LiveContext(core.host);
  }

  outagesOf(next: BridgeConfig): Outage[] {
    return [...boundaryPortsOf(next)].flatMap((name) => {
      const port = this.core.ports.get(name);
      if (port?.kind !== 'customer' || !port.up || this.sites.has(port)) return [];
      const services = this.core.forwarder.edge.attachmentsOn(port).map(({ service }) => serviceName(service.spec));
      return { cause: `${name} will discard until its site agrees, or the forward delay has passed`, services };
    });
  }

  configure(now: Instant): void {
    const names = boundaryPortsOf(this.core.config);
    for (const port of this.sites.keys()) if (!names.has(port.name)) this.remove(port, now);
    this.judge = undefined;
    for (const name of names) {
      const port = this.core.ports.get(name)!;
      if (!this.sites.has(port)) this.add(port, now);
    }
    if (this.sites.size > 0) this.timer.setNoLaterThan(now + TICK);
  }

  linkChanged({ kind }: Port): void {
    if (kind === 'backbone') this.judge = undefined;
  }

  carrierChanged(port: Port, now: Instant): void {
    this.sites.get(port)?.tree.followCarrier(now);
  }

  portRemoved(port: Port, now: Instant): void {
    const site = this.sites.get(port);
    if (site?.tree.state === 'forwarding') this.notify(port, now);
    this.remove(port, now);
  }

  stop(): void {
    for (const { tree } of this.sites.values()) tree.withdraw();
  }

  handOver(now: Instant, hold: Duration): HandoverParts {
    if (this.sites.size === 0) return {};
    return PORTS.of(
      [...this.sites].map(([{ name }, { tree, uplink }]) => ({
        name,
        steady: now >= uplink.steadyAt,
        tree: tree.handOver(now, hold),
      })),
    );
  }

  takeOver(now: Instant): void {
    const fresh = new Set(this.sites.values());
    for (const { name, steady, tree } of this.core.inherited.read(PORTS) ?? []) {
      const port = this.core.ports.get(name);
      const site = port && this.sites.get(port);
      if (site === undefined) continue;
      fresh.delete(site);
      site.tree.takeOver(tree, now);
      if (steady) site.uplink.steadyAt = now;
      this.timer.set(now + RESTART_GRACE);
    }
    for (const { tree } of fresh) tree.number = this.freeNumber();
  }

  listensOn(port: Port): boolean {
    return this.sites.has(port);
  }

  receive(port: Port, frame: Frame, now: Instant): Disposal {
    const { tree, uplink } = this.sites.get(port)!;
    const bpdu = readable(() => decodeBpdu(unwrapBpdu(frame)));
    if (bpdu === undefined) port.countDrop('bad-pdu');
    else {
      uplink.neighbor = readMac(frame.bytes, frame.start + 6);
      tree.hear(bpdu, now);
    }
    return 'consumed';
  }

  /** TCN snooping does the flush, and no customer port lets a notice out. */
  inspect(service: Service, from: Attachment | Mac, frame: Frame, context: ForwardingContext): Disposal {
    if (typeof from !== 'string' || !isMoveNotice(frame)) return 'pass';
    context.explain?.("this TCN is a bridge's notice that a site's uplink has moved");
    const notice = decodeMoveNotice(frame);
    if (context.live && notice.origin !== this.core.config.systemId) this.heed(service, notice, undefined, context.now);
    return 'pass';
  }

  stationMoved({ port }: Attachment, _frame: Frame, now: Instant): void {
    this.sites.get(port)?.uplink.hostArrived(now);
  }

  problems(): Problem[] {
    return [...this.sites].flatMap(([port, { tree, turnsAt }]) => [
      ...(tree.standing !== 'joined' && turnsAt === Infinity && port.hasCarrier ? [cutOff(port.name, port)] : []),
      ...discarding(tree),
    ]);
  }

  private add(port: Port, now: Instant): void {
    const uplink = new Uplink(this.core, port, (at) => this.notify(port, at));
    const tree = new RootPort(this.core, port, this.freeNumber(), uplink, now);
    tree.standing = this.standingOf(port, now);
    this.sites.set(port, { tree, uplink, turnsAt: Infinity });
    tree.followCarrier(now);
  }

  private remove(port: Port, now: Instant): void {
    const site = this.sites.get(port);
    this.sites.delete(port);
    site?.uplink.cancel();
    site?.tree.release(now);
  }

  private freeNumber(): number {
    const taken = [...this.sites.values()].map(({ tree }) => tree.number);
    return firstFree(taken, 0xfff);
  }

  private standingOf(port: Port, now: Instant): Standing {
    // Paths are computed a little after the change that calls for them.
    if (this.judge === undefined || (this.judge.asOf < now && this.judge.asOf <= this.core.changedAt + SETTLING))
      this.judge = { asOf: now, standingOf: standingJudge(this.core) };
    return this.judge.standingOf(port);
  }

  private tick(now: Instant): void {
    const proves = now >= this.proveAt;
    if (proves) this.proveAt = now + HELLO;
    for (const [port, site] of this.sites) {
      const { tree, uplink } = site;
      if (proves && tree.siteRole !== 'alternate') uplink.prove();
      const standing = this.standingOf(port, now);
      site.turnsAt = standing === tree.standing ? Infinity : Math.min(site.turnsAt, now + SETTLING);
      if (now < site.turnsAt) continue;
      site.turnsAt = Infinity;
      tree.setStanding(standing, now);
      // No notice has crossed in either direction meanwhile.
      if (tree.state === 'forwarding' && tree.siteRole !== 'alternate') uplink.uplinkMoved(now);
      else uplink.doubt(now);
    }
    if (this.sites.size > 0) this.timer.set(now + TICK);
  }

  /** Flushes each service of the port, here and at its other members. */
  private notify(port: Port, now: Instant): void {
    const { systemId: origin } = this.core.config;
    const told = new Set<Service>();
    for (const attachment of this.core.forwarder.edge.attachmentsOn(port)) {
      const { service, spec } = attachment;
      if (told.has(service)) continue;
      told.add(service);
      const relay = spec.leaf ? 'roots' : service.spec.etree?.isolateRoots ? 'leaves' : 'nobody';
      const notice = { origin, relay } as const;
      service.watch.inspect(service, attachment, encodeMoveNotice(notice, origin), this.contextAt(port, now));
      this.flood(attachment, notice, now);
      this.heed(service, notice, port, now);
    }
  }

  private heed({ attachments }: Service, { origin, relay }: MoveNotice, source: Port | undefined, now: Instant): void {
    for (const { port } of attachments) {
      const site = port === source ? undefined : this.sites.get(port);
      site?.uplink.doubt(now);
      site?.tree.announceChange(now);
    }
    const relayer = relay === 'nobody' ? undefined : attachments.find(({ spec }) => spec.leaf === (relay === 'leaves'));
    if (relayer?.service.spec.etree !== undefined) this.flood(relayer, { origin, relay: 'nobody' }, now);
  }

  private flood(from: Attachment, notice: MoveNotice, now: Instant): void {
    const { encapsulator } = from.service;
    const frame = encodeMoveNotice(notice, this.core.config.systemId);
    const context = this.contextAt(from.port, now);
    if (encapsulator.keeper?.admits(from, frame, context) !== false)
      encapsulator.flood(from.service.membershipOf(from), frame, 0, context);
  }

  private contextAt(port: Port, now: Instant): LiveContext {
    return Object.assign(this.context, { port, now });
  }
}
