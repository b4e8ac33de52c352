/**
 * The Auto Attach server of all ports.
 *
 *   LLDPDU -> Clients (wished) -> rate limit -> taken -> judge -> services -> core.config
 *                                                          '----> answers, in our LLDPDUs
 */
import { isDeepStrictEqual } from 'node:util';
import type { BridgeConfig } from '../../../bridge/config/types.ts';
import type { Core } from '../../../bridge/core.ts';
import type { HandoverParts } from '../../../bridge/handover.ts';
import type { Outage } from '../../../bridge/outage.ts';
import type { Timer } from '../../../bridge/timers.ts';
import { decodeAttach, encodeAnswer, MOST_ASSIGNMENTS, Status } from '../../../codec/auto-attach.ts';
import type { Lldpdu, OrganizationalTlv } from '../../../codec/lldp.ts';
import { listSome } from '../../../codec/text.ts';
import type { Port } from '../../../forwarding/port.ts';
import type { Duration, Instant } from '../../../forwarding/time.ts';
import { Clients, isAuthentic } from './clients.ts';
import type { ServerConfig } from './config.ts';
import { WISHES } from './handover.ts';
import { attach, servicesWith, type AttachedServices } from './services.ts';
import { indexOf, judge, requestKey, type Request, type Verdict } from './verdicts.ts';

/** The wishes of many ports are taken up together, at most this often. */
const GATHERING: Duration = 200;
const MOST_NAMED = 10;

export interface ServedPort {
  readonly config: ServerConfig;
  readonly clients: Clients;
  readonly verdicts: Verdict[];
}

interface Decision {
  /** Before the clients' attachments. */
  readonly basis: BridgeConfig;
  readonly verdicts: readonly Verdict[];
  readonly attached: AttachedServices;
}

export const isActive = ({ state }: Verdict): boolean => state === 'active';

export const inWords = ({ vlan, isid }: Request): string => `VLAN ${vlan} to I-SID ${isid}`;

const statusOf = ({ state, lacksRoom }: Verdict): number =>
  state !== 'refused' ? Status.accepted : lacksRoom ? Status.noResources : Status.rejected;

const servicesOf = ({ attached }: Decision): Map<number, object> =>
  new Map([...attached].map(([isid, { service }]) => [isid, service]));

export class Server {
  /** By the port's name. */
  ports: ReadonlyMap<string, ServedPort> = new Map();
  private readonly clients = new Map<string, Clients>();
  private decision: Decision;
  /** The latest answer to `withAttachments`, which is in force only if `configure` follows. */
  private proposal: Decision;
  /** By `requestKey`, each request's place in the order in which they were granted. */
  private seniority: ReadonlyMap<string, number>;
  private readonly timer: Timer;
  private takenAt: Instant = -Infinity;

  /** What a predecessor granted is part of the first configuration, so that no LSP and no table is ever without it. */
  constructor(
    private readonly core: Core,
    private readonly answerChanged: (port: Port, now: Instant) => void,
    now: Instant,
  ) {
    this.decision = this.proposal = { basis: core.config, verdicts: [], attached: new Map() };
    this.timer = core.timers.create((at) => this.review(at));
    const { clients = [], granted = [] } = core.inherited.read(WISHES) ?? {};
    this.seniority = new Map(granted.map((key, place) => [key, place]));
    for (const { port, key, name, wished, taken, left } of clients)
      this.clientsOn(port).byKey.set(key, { name, wished, taken, expiresAt: now + left });
  }

  withAttachments(config: BridgeConfig): BridgeConfig {
    const { attached } = (this.proposal = this.decide(config));
    return attached.size === 0 ? config : { ...config, services: servicesWith(config.services, attached) };
  }

  configure(now: Instant): void {
    this.adopt(this.proposal, now);
    for (const name of this.clients.keys()) if (!this.ports.has(name)) this.clients.delete(name);
    for (const { config, clients } of this.ports.values()) {
      clients.forget(({ wished }) => !isAuthentic(wished, config));
      this.watch(clients, now);
    }
  }

  /** `next` has the attachments that would stay. */
  outagesOf(next: BridgeConfig): Outage[] {
    return [...this.ports].flatMap(([name, { verdicts }]) => {
      const entries = indexOf(next.services).byPort.get(name) ?? [];
      const lost = verdicts
        .filter(isActive)
        .filter(
          ({ isid, vlan }) => !entries.some(({ service, entry }) => service.isid === isid && entry.vlan === vlan),
        );
      const cause = `the Auto Attach clients on ${name} would lose what they were granted`;
      return lost.length === 0 ? [] : { cause, services: lost.map(({ isid }) => String(isid)) };
    });
  }

  hear(port: Port, pdu: Lldpdu, now: Instant): void {
    const served = this.ports.get(port.name);
    if (served === undefined) return;
    if (!served.clients.hear(pdu, served.config, now)) port.countDrop('bad-pdu');
    this.watch(served.clients, now);
  }

  /** The cable may come back with something else at its end. */
  carrierLost(port: Port, now: Instant): void {
    for (const client of this.clients.get(port.name)?.byKey.values() ?? []) {
      client.expiresAt = now;
      this.timer.setNoLaterThan(now);
    }
  }

  tlvsFor(port: Port): OrganizationalTlv[] {
    const served = this.ports.get(port.name);
    if (served === undefined) return [];
    // Open vSwitch matches answers by I-SID alone, and would believe the last.
    const granted = new Set(served.verdicts.filter(({ state }) => state !== 'refused').map(({ isid }) => isid));
    const [yes, no] = [false, true].map((isRefusal) =>
      served.verdicts.filter(({ state }) => (state === 'refused') === isRefusal),
    );
    const answers = [
      ...no.filter(({ isid }) => granted.has(isid)),
      ...yes,
      ...no.filter(({ isid }) => !granted.has(isid)),
    ];
    const fitting = (answers.length > MOST_ASSIGNMENTS ? [...yes, ...no] : answers).slice(0, MOST_ASSIGNMENTS);
    const assignments = fitting.map((verdict) => ({ ...verdict, status: statusOf(verdict) }));
    return encodeAnswer(this.core.config.systemId, assignments, served.config.secret);
  }

  handOver(now: Instant): HandoverParts {
    if (this.ports.size === 0) return {};
    const clients = [...this.clients].flatMap(([port, { byKey }]) =>
      [...byKey].map(([key, { name, wished, taken, expiresAt }]) => ({
        port,
        key,
        name,
        wished,
        taken,
        left: expiresAt - now,
      })),
    );
    return WISHES.of({ clients, granted: [...this.seniority.keys()] });
  }

  private clientsOn(name: string): Clients {
    if (!this.clients.has(name)) this.clients.set(name, new Clients());
    return this.clients.get(name)!;
  }

  private watch({ readyAt, expiresAt }: Clients, now: Instant): void {
    this.timer.setNoLaterThan(Math.max(now, Math.min(expiresAt, Math.max(readyAt, this.takenAt + GATHERING))));
  }

  private review(now: Instant): void {
    const mayTake = now >= this.takenAt + GATHERING;
    let hasNews = false;
    for (const clients of this.clients.values()) {
      if (clients.forget(({ expiresAt }) => expiresAt <= now)) hasNews = true;
      if (mayTake && clients.takeUp(now)) [hasNews, this.takenAt] = [true, now];
    }
    for (const clients of this.clients.values()) this.watch(clients, now);
    if (!hasNews) return;
    const next = this.decide(this.decision.basis);
    // A refusal concerns nobody but the client.
    if (isDeepStrictEqual(servicesOf(next), servicesOf(this.decision))) this.adopt(next, now);
    else this.core.peers.attachmentsChanged(now);
  }

  private decide(basis: BridgeConfig): Decision {
    const requests = new Map<string, Request>();
    for (const server of basis.autoAttach) {
      for (const [client, { wished, taken }] of this.clients.get(server.interface)?.byKey ?? []) {
        if (taken === undefined || !isAuthentic(taken, server) || !isAuthentic(wished, server)) continue;
        for (const { vlan, isid } of decodeAttach(taken).assignments) {
          const request = { server, vlan, isid, client };
          if (!requests.has(requestKey(request))) requests.set(requestKey(request), request);
        }
      }
    }
    const placeOf = (key: string): number => this.seniority.get(key) ?? this.seniority.size;
    const inOrder = [...requests].sort(([one], [other]) => placeOf(one) - placeOf(other)).map(([, request]) => request);
    const verdicts = judge(inOrder, basis);
    const attached = attach(verdicts.filter(isActive), basis, this.decision.attached, this.core.peers);
    return { basis, verdicts, attached };
  }

  private adopt(decision: Decision, now: Instant): void {
    const former = this.ports;
    this.decision = decision;
    this.seniority = new Map(decision.verdicts.filter(isActive).map((verdict, place) => [requestKey(verdict), place]));
    this.ports = new Map(
      decision.basis.autoAttach.map((config) => [
        config.interface,
        { config, clients: this.clientsOn(config.interface), verdicts: [] },
      ]),
    );
    for (const verdict of decision.verdicts) this.ports.get(verdict.server.interface)!.verdicts.push(verdict);
    for (const [name, { verdicts }] of former) this.tell(name, verdicts, now);
    for (const name of this.ports.keys()) this.answerChanged(this.core.ports.get(name)!, now);
  }

  private tell(name: string, former: readonly Verdict[], now: Instant): void {
    const served = this.ports.get(name);
    const [before, after] = [former, served?.verdicts ?? []].map((verdicts) => verdicts.filter(isActive).map(inWords));
    const [gone, added] = [
      before.filter((each) => !after.includes(each)),
      after.filter((each) => !before.includes(each)),
    ];
    if (gone.length > 0)
      this.core.report(now, 'info', 'detached', `Auto Attach has removed ${listSome(gone, MOST_NAMED)}`, name);
    if (added.length > 0)
      this.core.report(now, 'info', 'attached', `Auto Attach has added ${listSome(added, MOST_NAMED)}`, name);
    if (served !== undefined && gone.length + added.length > 0) served.clients.changes++;
  }
}
