/**
 * Moves services from one B-VID to another, make before break. A frame is only ever sent on one of the two.
 *
 *   waiting     until every bridge has the new VID, under the same algorithm
 *   receiving   on both VIDs, until every member does, and every bridge has installed the new rows
 *   sending     on the new VID, until every member does; then the old one is withdrawn
 */
import { isDeepStrictEqual } from 'node:util';
import type { Core } from '../../../bridge/core.ts';
import type { Timer } from '../../../bridge/timers.ts';
import type { Note } from '../../../codec/notes.ts';
import { channelsOf } from '../../../forwarding/edge/channel.ts';
import { serviceKey } from '../../../forwarding/edge/service-id.ts';
import type { ServiceSpec } from '../../../forwarding/edge/service-spec.ts';
import { seconds, type Duration, type Instant } from '../../../forwarding/time.ts';
import { isisServices } from '../config/vlans.ts';
import type { MoveAdvert } from '../paths/network.ts';
import { RESTART_GRACE } from './departures.ts';

declare module '../../../bridge/host.ts' {
  interface SavedState {
    /**
     * The VIDs of each service, so that a bridge that restarts can carry on with a move, or begin one if `vid` has
     * changed meanwhile. A service at rest has the same `from` and `to`.
     */
    readonly moves: readonly MoveAdvert[];
  }
}

/** For frames that are still on their way on the old VID, which LSPs may have overtaken. */
const LINGER = seconds(1);
/** Only spbd says when it has installed its rows. Any other bridge is given this long. */
export const ROWS_PATIENCE = seconds(30);

export interface Move extends MoveAdvert {
  stage: MoveAdvert['stage'];
  readonly since: Instant;
  /** The latest verdict on this stage, and since when it has stood. */
  verdict?: { readonly note: Note; readonly since: Instant };
  /** If so, a database that shows no other member may only be incomplete. */
  expectsCompany: boolean;
}

/** The verdicts that can be given at each stage. Any other was given on an older LSP of ours. */
const VERDICTS: Record<Move['stage'], readonly Note['kind'][]> = {
  waiting: ['awaits-vlan', 'awaits-ect', 'alone', 'may-receive'],
  receiving: ['awaits-vlan', 'awaits-ect', 'alone', 'awaits-member', 'awaits-return', 'awaits-rows', 'may-send'],
  sending: ['alone', 'awaits-return', 'awaits-sender', 'awaits-reversal', 'may-finish'],
};

export const sendingVid = ({ stage, from, to }: MoveAdvert): number => (stage === 'sending' ? to : from);

/** How long the move's verdict must stand before the next step. */
function delayOf({ verdict, expectsCompany }: Move): Duration {
  const delays: Partial<Record<Note['kind'], Duration>> = {
    'may-receive': 0,
    'may-send': 0,
    'may-finish': LINGER,
    'awaits-rows': ROWS_PATIENCE,
    alone: expectsCompany ? RESTART_GRACE : 0,
  };
  return (verdict && delays[verdict.note.kind]) ?? Infinity;
}

const dueAt = (move: Move): Instant => (move.verdict?.since ?? 0) + delayOf(move);

/** Hears that services have changed their VIDs, or that the bridge has something new to announce. */
export interface MoveOwner {
  movesAdvanced(now: Instant): void;
  rowsInstalled(now: Instant): void;
}

export class Moves {
  /** By the service's I-SID. */
  readonly active = new Map<number, Move>();
  finished = 0;
  /** The digest of the moving trees for which we hold rows. */
  installed: number | undefined;
  /** The configured services, each on the VIDs that it has now. */
  services: readonly ServiceSpec[] = [];
  private restored: readonly MoveAdvert[];
  private kept: readonly MoveAdvert[];
  private readonly timer: Timer;

  constructor(
    private readonly core: Core,
    private readonly owner: MoveOwner,
  ) {
    this.restored = core.host.state?.last.moves ?? [];
    this.kept = this.restored;
    this.timer = core.timers.create((now) => this.advance(now));
  }

  /** No move will take a step by itself in the next moments. */
  get settled(): boolean {
    return [...this.active.values()].every((move) => delayOf(move) > LINGER);
  }

  /** For our LSP. Both I-SIDs of an E-Tree move together. */
  adverts(): MoveAdvert[] {
    return this.services.flatMap((service) => {
      const move = this.active.get(serviceKey(service));
      return move
        ? channelsOf(service).map(({ isid }) => ({ isid, from: move.from, to: move.to, stage: move.stage }))
        : [];
    });
  }

  /** Takes up the core's configuration. */
  configure(now: Instant): void {
    const { services, vlans } = this.core.config;
    const movable = new Set(vlans.filter(({ mode }) => mode === 'spbm').map(({ vid }) => vid));
    const formerVids = new Map(this.services.map(({ isid, vid }) => [isid, vid]));
    const formerMoves = new Map(this.active);
    const isStart = this.restored.length > 0;
    for (const move of this.restored) {
      if (move.from === move.to) formerVids.set(move.isid, move.to);
      else formerMoves.set(move.isid, { ...move, since: now, expectsCompany: true });
    }
    this.restored = [];
    this.active.clear();
    for (const { isid, vid } of services) {
      if (isid === undefined) continue;
      const former = formerMoves.get(isid);
      const move = nextMove(isid, former, former ? sendingVid(former) : (formerVids.get(isid) ?? vid), vid, now);
      if (move === undefined || !movable.has(vid)) continue;
      if (!movable.has(move.from)) {
        this.report(now, 'warn', 'move-forced', move, 'changes at once', ', for the old one is no SPBM VLAN here');
        continue;
      }
      move.expectsCompany ||= isStart;
      this.active.set(isid, move);
      if (move !== former) this.report(now, 'info', 'move-begun', move, 'begins to move');
    }
    this.publish();
  }

  /** Takes what the database now says. The rows of that same database are in the FDB. */
  hear(notes: readonly Note[], now: Instant): void {
    const installed = notes.find(({ kind }) => kind === 'installed')?.value;
    if (installed !== this.installed) {
      this.installed = installed;
      this.owner.rowsInstalled(now);
    }
    if (this.active.size === 0) return;
    const verdicts = new Map(notes.filter(({ kind }) => !kind.startsWith('other-')).map((note) => [note.isid, note]));
    for (const service of this.services) {
      const move = this.active.get(serviceKey(service));
      if (move === undefined) continue;
      const note = verdictOn(
        move,
        channelsOf(service).map(({ isid }) => verdicts.get(isid)),
      );
      const { verdict } = move;
      const stands = verdict !== undefined && verdict.note.kind === note?.kind && verdict.note.value === note.value;
      move.verdict = note && { note, since: stands ? verdict.since : now };
      if (note?.kind === 'may-receive') move.expectsCompany = true;
      if (dueAt(move) < Infinity) this.timer.setNoLaterThan(Math.max(now, dueAt(move)));
    }
  }

  private advance(now: Instant): void {
    const due = [...this.active.values()].filter((move) => dueAt(move) <= now);
    for (const move of due) this.step(move, now);
    this.timer.set([...this.active.values()].reduce((next, move) => Math.min(next, dueAt(move)), Infinity));
    if (due.length === 0) return;
    this.publish();
    this.owner.movesAdvanced(now);
  }

  private step(move: Move, now: Instant): void {
    const { kind, bridge } = move.verdict!.note;
    move.verdict = undefined;
    if (kind === 'awaits-rows')
      this.report(now, 'warn', 'move-unconfirmed', move, 'goes on', `, though ${bridge} has not confirmed its rows`);
    if (kind === 'alone' || move.stage === 'sending') {
      this.active.delete(move.isid);
      this.finished++;
      this.report(now, 'info', 'move-finished', move, 'has moved');
    } else move.stage = move.stage === 'waiting' ? 'receiving' : 'sending';
  }

  private publish(): void {
    this.services = this.core.config.services.map((service) => {
      const move = this.active.get(serviceKey(service));
      if (move === undefined) return service;
      const otherVid = { waiting: undefined, receiving: move.to, sending: move.from }[move.stage];
      return { ...service, vid: sendingVid(move), otherVid };
    });
    this.remember();
  }

  private remember(): void {
    const moves = isisServices(this.core.config)
      .map((service): MoveAdvert => {
        const isid = serviceKey(service);
        const { from = service.vid, stage = 'sending' } = this.active.get(isid) ?? {};
        return { isid, from, to: service.vid, stage };
      })
      .sort((a, b) => a.isid - b.isid);
    if (!isDeepStrictEqual(moves, this.kept)) this.core.host.state?.keep({ moves });
    this.kept = moves;
  }

  private report(now: Instant, level: 'info' | 'warn', kind: string, move: Move, what: string, why = ''): void {
    this.core.report(now, level, kind, `Service ${move.isid} ${what} from VID ${move.from} to VID ${move.to}${why}`);
  }
}

/** For a service that sends on the VID `from`, and is now configured for `to`. */
function nextMove(isid: number, former: Move | undefined, from: number, to: number, now: Instant): Move | undefined {
  if (former?.to === to) return former;
  const move = { isid, to, since: now, expectsCompany: former?.expectsCompany ?? false };
  // Others may already send on the VID that we turn back from, so we go on receiving there.
  if (former?.from === to && former.stage !== 'waiting')
    return { ...move, from: former.to, stage: former.stage === 'receiving' ? 'sending' : 'receiving' };
  return from === to ? undefined : { ...move, from, stage: 'waiting' };
}

/** A service has a verdict for each of its I-SIDs, and the least favourable counts. */
function verdictOn({ to, stage }: Move, notes: readonly (Note | undefined)[]): Note | undefined {
  const current = notes.filter((note): note is Note => note?.vid === to && VERDICTS[stage].includes(note.kind));
  if (current.length < notes.length) return undefined;
  const rank = ({ kind }: Note): number => (kind === 'alone' ? Infinity : VERDICTS[stage].indexOf(kind));
  return current.reduce((worst, note) => (rank(note) < rank(worst) ? note : worst));
}
