/**
 * Moves services from one B-VID to another, make before break. A frame is only ever sent on one of the two.
 *
 *   waiting     until every bridge has the new VID, under the same algorithm
 *   receiving   on both VIDs, until every member does, and every bridge has installed the new entries
 *   sending     on the new VID, until every member does; then the old one is withdrawn
 */
import type { Config } from '../../../bridge/config/types.ts';
import type { Core } from '../../../bridge/core.ts';
import type { HandoverParts } from '../../../bridge/handover.ts';
import type { Timer } from '../../../bridge/timers.ts';
import { isOfOddMember, type MigrationTlv } from '../../../codec/migration-tlv.ts';
import { membershipsOf } from '../../../forwarding/edge/membership.ts';
import { serviceKey } from '../../../forwarding/edge/service-id.ts';
import type { ServiceSpec } from '../../../forwarding/edge/service-spec.ts';
import { seconds, type Duration, type Instant } from '../../../forwarding/time.ts';
import { difference, joined, onceEachBlock } from '../../../forwarding/unchanged.ts';
import { isisServices } from '../config/vlans.ts';
import type { MigrationAdvert } from '../paths/network.ts';
import { MOVES } from '../restart/parts.ts';
import { RESTART_GRACE } from './departures.ts';

declare module '../../../bridge/host.ts' {
  interface SavedState {
    /**
     * The VIDs of each service, so that a bridge that restarts can carry on with a move, or begin one if `vid` has
     * changed meanwhile. A service at rest has the same `from` and `to`.
     */
    readonly moves: readonly MigrationAdvert[];
  }
}

/** For frames that are still on their way on the old VID, which LSPs may have overtaken. */
const LINGER = seconds(1);
/** Only spbd says when it has installed its entries. Any other bridge is given this long. */
export const ENTRIES_PATIENCE = seconds(30);

export interface Migration extends MigrationAdvert {
  stage: MigrationAdvert['stage'];
  readonly since: Instant;
  /** The latest verdict on this stage, and since when it has stood. */
  verdict?: { readonly tlv: MigrationTlv; readonly since: Instant };
  /** If so, a database that shows no other member may only be incomplete. */
  expectsCompany: boolean;
}

/** The verdicts that can be given at each stage. Any other was given on an older LSP of ours. */
const VERDICTS: Record<Migration['stage'], readonly MigrationTlv['kind'][]> = {
  waiting: ['awaits-vlan', 'awaits-ect', 'alone', 'may-receive'],
  receiving: ['awaits-vlan', 'awaits-ect', 'alone', 'awaits-member', 'awaits-return', 'awaits-rows', 'may-send'],
  sending: ['alone', 'awaits-return', 'awaits-sender', 'awaits-reversal', 'may-finish'],
};

export const sendingVid = ({ stage, from, to }: MigrationAdvert): number => (stage === 'sending' ? to : from);

/** How long the move's verdict must stand before the next step. */
function delayOf({ verdict, expectsCompany }: Migration): Duration {
  const delays: Partial<Record<MigrationTlv['kind'], Duration>> = {
    'may-receive': 0,
    'may-send': 0,
    'may-finish': LINGER,
    'awaits-rows': ENTRIES_PATIENCE,
    alone: expectsCompany ? RESTART_GRACE : 0,
  };
  return (verdict && delays[verdict.tlv.kind]) ?? Infinity;
}

const dueAt = (migration: Migration): Instant => (migration.verdict?.since ?? 0) + delayOf(migration);

/** Hears that services have changed their VIDs, or that the bridge has something new to announce. */
export interface MigrationOwner {
  migrationsAdvanced(now: Instant): void;
  entriesInstalled(now: Instant): void;
}

/** Each service as it is remembered while it does not move. */
const restingOf = onceEachBlock((services: readonly ServiceSpec[], vlans: Config['vlans']) =>
  isisServices({ services, vlans }).map((service): MigrationAdvert => ({
    isid: serviceKey(service),
    from: service.vid,
    to: service.vid,
    stage: 'sending',
  })),
);

export class Migrations {
  /** By the service's I-SID. */
  readonly active = new Map<number, Migration>();
  finished = 0;
  /** The digest of the moving trees for which we hold entries. */
  installed: number | undefined;
  /** The configured services, each on the VIDs that it has now. */
  services: readonly ServiceSpec[] = [];
  private restored: readonly MigrationAdvert[];
  private kept: readonly MigrationAdvert[];
  private readonly timer: Timer;

  constructor(
    private readonly core: Core,
    private readonly owner: MigrationOwner,
  ) {
    const inherited = core.inherited.read(MOVES);
    this.kept = core.host.state?.last.moves ?? [];
    this.restored = inherited?.moves ?? this.kept;
    this.installed = inherited?.installed;
    this.timer = core.timers.create((now) => this.advance(now));
  }

  /** No move will take a step by itself in the next moments. */
  get settled(): boolean {
    return [...this.active.values()].every((migration) => delayOf(migration) > LINGER);
  }

  /** For our LSP. Both I-SIDs of an E-Tree move together. */
  adverts(): MigrationAdvert[] {
    if (this.active.size === 0) return [];
    return this.services.flatMap((service) => {
      const migration = this.active.get(serviceKey(service));
      return migration
        ? membershipsOf(service).map(({ isid }) => ({
            isid,
            from: migration.from,
            to: migration.to,
            stage: migration.stage,
          }))
        : [];
    });
  }

  handOver(): HandoverParts {
    return MOVES.of({ moves: this.kept, installed: this.installed });
  }

  /** Takes up the core's configuration. */
  configure(now: Instant): void {
    const { services, vlans } = this.core.config;
    // A service that is at rest and has not changed begins no move.
    const isAtRest = this.active.size === 0 && this.restored.length === 0;
    const { gone, added } = isAtRest ? difference(this.services, services) : { gone: this.services, added: services };
    const movable = new Set(vlans.filter(({ mode }) => mode === 'spbm').map(({ vid }) => vid));
    const formerVids = new Map(gone.map(({ isid, vid }) => [isid, vid]));
    const formerMigrations = new Map(this.active);
    const isStart = this.restored.length > 0;
    for (const migration of this.restored) {
      if (migration.from === migration.to) formerVids.set(migration.isid, migration.to);
      else formerMigrations.set(migration.isid, { ...migration, since: now, expectsCompany: true });
    }
    this.restored = [];
    this.active.clear();
    for (const { isid, vid } of added) {
      if (isid === undefined) continue;
      const former = formerMigrations.get(isid);
      const migration = nextMigration(
        isid,
        former,
        former ? sendingVid(former) : (formerVids.get(isid) ?? vid),
        vid,
        now,
      );
      if (migration === undefined || !movable.has(vid)) continue;
      if (!movable.has(migration.from)) {
        this.report(now, 'warn', 'move-forced', migration, 'changes at once', ', for the old one is no SPBM VLAN here');
        continue;
      }
      migration.expectsCompany ||= isStart;
      this.active.set(isid, migration);
      if (migration !== former) this.report(now, 'info', 'move-begun', migration, 'begins to move');
    }
    this.publish();
  }

  /** Takes what the database now says. The entries of that same database are in the FDB. */
  hear(tlvs: readonly MigrationTlv[], now: Instant): void {
    const installed = tlvs.find(({ kind }) => kind === 'installed')?.value;
    if (installed !== this.installed) {
      this.installed = installed;
      this.owner.entriesInstalled(now);
    }
    if (this.active.size === 0) return;
    const verdicts = new Map(
      tlvs.filter((tlv) => !tlv.kind.startsWith('other-') && !isOfOddMember(tlv)).map((tlv) => [tlv.isid, tlv]),
    );
    for (const service of this.services) {
      const migration = this.active.get(serviceKey(service));
      if (migration === undefined) continue;
      const tlv = verdictOn(
        migration,
        membershipsOf(service).map(({ isid }) => verdicts.get(isid)),
      );
      const { verdict } = migration;
      const stands = verdict !== undefined && verdict.tlv.kind === tlv?.kind && verdict.tlv.value === tlv.value;
      migration.verdict = tlv && { tlv, since: stands ? verdict.since : now };
      if (tlv?.kind === 'may-receive') migration.expectsCompany = true;
      if (dueAt(migration) < Infinity) this.timer.setNoLaterThan(Math.max(now, dueAt(migration)));
    }
  }

  private advance(now: Instant): void {
    const due = [...this.active.values()].filter((migration) => dueAt(migration) <= now);
    for (const migration of due) this.step(migration, now);
    this.timer.set([...this.active.values()].reduce((next, migration) => Math.min(next, dueAt(migration)), Infinity));
    if (due.length === 0) return;
    this.publish();
    this.owner.migrationsAdvanced(now);
  }

  private step(migration: Migration, now: Instant): void {
    const { kind, bridge } = migration.verdict!.tlv;
    migration.verdict = undefined;
    if (kind === 'awaits-rows')
      this.report(
        now,
        'warn',
        'move-unconfirmed',
        migration,
        'goes on',
        `, though ${bridge} has not confirmed its rows`,
      );
    if (kind === 'alone' || migration.stage === 'sending') {
      this.active.delete(migration.isid);
      this.finished++;
      this.report(now, 'info', 'move-finished', migration, 'has moved');
    } else migration.stage = migration.stage === 'waiting' ? 'receiving' : 'sending';
  }

  private publish(): void {
    this.services = this.core.config.services.map((service) => {
      const migration = this.active.get(serviceKey(service));
      if (migration === undefined) return service;
      const otherVid = { waiting: undefined, receiving: migration.to, sending: migration.from }[migration.stage];
      return { ...service, vid: sendingVid(migration), otherVid };
    });
    this.remember();
  }

  private remember(): void {
    const { services, vlans } = this.core.config;
    const moves = joined(restingOf(services, vlans)).sort((a, b) => a.isid - b.isid);
    if (this.active.size > 0) {
      moves.forEach(({ isid, to }, index) => {
        const { from = to, stage = 'sending' } = this.active.get(isid) ?? {};
        moves[index] = { isid, from, to, stage };
      });
    }
    const isKept = ({ isid, from, to, stage }: MigrationAdvert, index: number): boolean => {
      const kept = this.kept[index];
      return kept.isid === isid && kept.from === from && kept.to === to && kept.stage === stage;
    };
    if (moves.length !== this.kept.length || !moves.every(isKept)) this.core.host.state?.keep({ moves });
    this.kept = moves;
  }

  private report(
    now: Instant,
    level: 'info' | 'warn',
    kind: string,
    migration: Migration,
    what: string,
    why = '',
  ): void {
    this.core.report(
      now,
      level,
      kind,
      `Service ${migration.isid} ${what} from VID ${migration.from} to VID ${migration.to}${why}`,
    );
  }
}

/** For a service that sends on the VID `from`, and is now configured for `to`. */
function nextMigration(
  isid: number,
  former: Migration | undefined,
  from: number,
  to: number,
  now: Instant,
): Migration | undefined {
  if (former?.to === to) return former;
  const migration = { isid, to, since: now, expectsCompany: former?.expectsCompany ?? false };
  // Others may already send on the VID that we turn back from, so we go on receiving there.
  if (former?.from === to && former.stage !== 'waiting')
    return { ...migration, from: former.to, stage: former.stage === 'receiving' ? 'sending' : 'receiving' };
  return from === to ? undefined : { ...migration, from, stage: 'waiting' };
}

/** A service has a verdict for each of its I-SIDs, and the least favourable counts. */
function verdictOn({ to, stage }: Migration, tlvs: readonly (MigrationTlv | undefined)[]): MigrationTlv | undefined {
  const current = tlvs.filter((tlv): tlv is MigrationTlv => tlv?.vid === to && VERDICTS[stage].includes(tlv.kind));
  if (current.length < tlvs.length) return undefined;
  const rank = ({ kind }: MigrationTlv): number => (kind === 'alone' ? Infinity : VERDICTS[stage].indexOf(kind));
  return current.reduce((worst, tlv) => (rank(tlv) < rank(worst) ? tlv : worst));
}
