import { createHash } from 'node:crypto';
import type { Core } from '../../../bridge/core.ts';
import type { Timer } from '../../../bridge/timers.ts';
import {
  adoptionCodec,
  ALL_PARTS,
  MOST_PARTS,
  ROWS_PER_PART,
  type AdoptionRequest,
  type AdoptionRow,
} from '../../../codec/adoption.ts';
import { readable } from '../../../codec/errors.ts';
import { Frame } from '../../../codec/frame.ts';
import { ZERO_MAC, type Mac } from '../../../codec/mac.ts';
import { isTlvRow, tlvRows } from '../../../codec/migration-tlv.ts';
import { isRoutedEntry, routedRows } from '../../../codec/routed-rows.ts';
import { treeRow, treeRowsIn } from '../../../codec/tree-rows.ts';
import type { Instant } from '../../../forwarding/time.ts';
import { isisVlans } from '../config/vlans.ts';
import { isStranger } from '../isids/clashes.ts';
import { verdictsFor } from '../isids/guard.ts';
import type { Circuit } from '../isis/circuit.ts';
import type { MigrationStatus } from '../migration/status.ts';
import { rollRows, spvidRows, unsupportive } from '../paths/adopted-members.ts';
import { adoptedTreeRows } from '../paths/adopted-trees.ts';
import { adoptionRows, chainBeyond, receiverRows } from '../paths/adoption.ts';
import type { View } from '../paths/computer.ts';
import { decideSourceId } from '../paths/source-id.ts';
import type { WardState } from '../restart/parts.ts';
import { routingAt } from '../routed/derive.ts';
import { adoptionTimes } from './adoption-times.ts';
import type { Adoption } from './role.ts';

/** Parts sent before we wait for an answer. */
const WINDOW = 32;
const MOST_ROWS = MOST_PARTS * ROWS_PER_PART;

interface Table {
  readonly rows: readonly AdoptionRow[];
  readonly sourceId: number;
  readonly rival: Mac;
  readonly digest: number;
}

interface Ward {
  readonly circuit: Circuit;
  readonly hops: number;
  /** The latest. */
  request: AdoptionRequest;
  heardAt: Instant;
  sentAt: Instant;
  table: Table | undefined;
  number: number;
}

const holdsTable = ({ request, number, table }: Ward): boolean =>
  request.table === number && request.digest === table?.digest;
const isUpToDate = (ward: Ward): boolean => holdsTable(ward) && ward.request.nextPart === ALL_PARTS;

/** How many the rows make in the S2IS's FDB. */
const entriesIn = (rows: readonly AdoptionRow[]): number =>
  new Set(rows.filter((row) => !isTlvRow(row) || isRoutedEntry(row)).map(({ vid, address }) => `${vid} ${address}`))
    .size + treeRowsIn(rows, 'tree', 'group').length;

/** The Full IS's side of adoption: computes a table for each S2IS that asks, and sees that it arrives. */
export class Adopter {
  /** Only S2ISs that the database shows in one of our chains, so a stream of requests cannot make this grow. */
  private readonly wards = new Map<Mac, Ward>();
  /** Those whose table has to be computed again. */
  private readonly outdated = new Set<Mac>();
  private readonly chains = new Map<Circuit, ReadonlySet<Mac>>();
  private view: (View & { readonly migrationStatus: MigrationStatus }) | undefined;
  private readonly computeTimer: Timer;
  private readonly roundTimer: Timer;

  constructor(private readonly core: Core) {
    this.computeTimer = core.timers.create((now) => this.computeNext(now));
    this.roundTimer = core.timers.create((now) => this.makeRound(now));
  }

  get settled(): boolean {
    return this.outdated.size === 0 && [...this.wards.values()].every(isUpToDate);
  }

  describe(): Adoption[] {
    return [...this.wards].map(([s2is, ward]) => ({
      s2is,
      adopter: this.core.config.systemId,
      port: ward.circuit.port.name,
      state: isUpToDate(ward) ? 'adopted' : 'updating',
      epoch: ward.request.epoch,
      table: ward.number,
      rows: entriesIn(ward.table?.rows ?? []),
      problem: undefined,
    }));
  }

  networkChanged(view: View, migrationStatus: MigrationStatus, now: Instant): void {
    this.view = { ...view, migrationStatus };
    this.chains.clear();
    for (const [s2is, { circuit }] of this.wards) {
      if (this.chainOn(circuit).has(s2is)) this.outdate(s2is, now);
      else this.release(s2is);
    }
  }

  receive(circuit: Circuit, request: AdoptionRequest, now: Instant): void {
    const { s2is } = request;
    // Its LSP may still be on the way. It will ask again.
    if (!this.chainOn(circuit).has(s2is)) return;
    let ward = this.wards.get(s2is);
    if (ward?.circuit !== circuit || ward.request.epoch !== request.epoch) {
      const hops = [...this.chainOn(circuit)].indexOf(s2is) + 1;
      ward = { circuit, hops, request, heardAt: now, sentAt: now, table: undefined, number: 0 };
      this.wards.set(s2is, ward);
    }
    const former = ward.request;
    ward.request = request;
    ward.heardAt = now;
    // It holds a table from before we last forgot it, which ours must outnumber.
    if (request.table >= ward.number && !holdsTable(ward)) ward.number = (request.table + 1) >>> 0;
    const claimChanged =
      former.sourceId !== request.sourceId ||
      former.sourceIdConfigured !== request.sourceIdConfigured ||
      former.wantsRoll !== request.wantsRoll ||
      former.wantsReceivers !== request.wantsReceivers;
    if (ward.table === undefined || claimChanged) this.outdate(s2is, now);
    else this.answer(ward, ward.table, now);
  }

  handOver(): WardState[] {
    return [...this.wards.values()].map(({ circuit, hops, number, request }) => {
      const bytes = Buffer.from(adoptionCodec.encode(request, ZERO_MAC, ZERO_MAC).view());
      return { port: circuit.port.name, hops, number, request: bytes.toString('base64') };
    });
  }

  /** Their tables are computed again, and sent only if they differ. `circuits` are by port. */
  takeOver(wards: readonly WardState[], circuits: ReadonlyMap<string, Circuit>, now: Instant): void {
    for (const { port, hops, number, request: bytes } of wards) {
      const circuit = circuits.get(port);
      const request = readable(() => adoptionCodec.decode(Frame.of(Buffer.from(bytes, 'base64'))));
      if (circuit?.up && request?.type === 'adoption-request')
        this.wards.set(request.s2is, { circuit, hops, request, heardAt: now, sentAt: now, table: undefined, number });
    }
  }

  close(): void {
    this.computeTimer.cancel();
    this.roundTimer.cancel();
  }

  private chainOn(circuit: Circuit): ReadonlySet<Mac> {
    const known = this.chains.get(circuit);
    const chain = known ?? chainBeyond(this.view?.network ?? new Map(), this.core.config.systemId, circuit.id);
    this.chains.set(circuit, chain);
    return chain;
  }

  private outdate(s2is: Mac, now: Instant): void {
    this.outdated.add(s2is);
    this.computeTimer.setNoLaterThan(now);
  }

  private release(s2is: Mac): void {
    this.wards.delete(s2is);
    this.outdated.delete(s2is);
  }

  /** One table at a time, so that the ports are served in between. */
  private computeNext(now: Instant): void {
    const [s2is] = this.outdated;
    if (!this.outdated.delete(s2is)) return;
    if (this.outdated.size > 0) this.computeTimer.set(now);
    const ward = this.wards.get(s2is)!;
    const table = this.tableFor(ward.request, now);
    if (table.digest === ward.table?.digest) return;
    if (ward.table !== undefined) ward.number = (ward.number + 1) >>> 0;
    ward.table = table;
    this.answer(ward, table, now);
  }

  private tableFor(request: AdoptionRequest, now: Instant): Table {
    const { s2is, sourceId: claimed, sourceIdConfigured, wantsReceivers } = request;
    const view = this.view!;
    const { network, paths, migrationStatus } = view;
    const verdict = decideSourceId(network, s2is, sourceIdConfigured ? { configured: claimed } : { inUse: claimed });
    const { sourceId } = verdict;
    const rival = verdict.action === 'clash' ? verdict.with : ZERO_MAC;
    const advert = { ...network.get(s2is)!, sourceId };
    const verdicts = verdictsFor(network, advert, (bridge) => paths.reach(s2is, bridge) !== undefined);
    const disputed = new Set(verdicts.filter(isStranger).map(({ isid }) => isid));
    const copied = advert.services.filter(({ isid, transmit }) => disputed.has(isid) || (wantsReceivers && !transmit));
    const receivers = receiverRows(network, s2is, copied);
    // No paths are guessed for a VLAN on whose algorithm we and the S2IS differ.
    const vlans = isisVlans(this.core.config).filter(({ vid, ect }) =>
      advert.vlans.some((its) => its.vid === vid && its.ect === ect),
    );
    const rows = adoptionRows(network, paths, vlans, advert).concat(
      receivers,
      routedRows(routingAt(network, s2is)),
      tlvRows([...migrationStatus.forS2is(s2is), ...verdicts]),
      treeRow('support', { address: unsupportive(view, s2is) }),
      spvidRows(view, advert, this.core.config.spvidPool),
      adoptedTreeRows(view, vlans, advert),
      request.wantsRoll ? rollRows(view, advert) : [],
    );
    if (rows.splice(MOST_ROWS).length > 0) {
      const message = `${s2is} needs more than ${MOST_ROWS} rows, and is sent only those. Make it a Full IS.`;
      this.core.report(now, 'error', 'adoption-too-large', message);
    }
    const digest = createHash('sha256').update(JSON.stringify([rows, sourceId, rival]));
    return { rows, sourceId, rival, digest: digest.digest().readUInt32BE() };
  }

  private answer(ward: Ward, { rows, sourceId, rival, digest }: Table, now: Instant): void {
    const { circuit, request } = ward;
    const subject = { s2is: request.s2is, epoch: request.epoch, table: ward.number, digest };
    ward.sentAt = now;
    this.roundTimer.setNoLaterThan(now + adoptionTimes(this.core.config, ward.hops).retry);
    if (isUpToDate(ward)) return circuit.sendAdoption({ type: 'adoption-confirm', ...subject });
    const parts = Math.max(1, Math.ceil(rows.length / ROWS_PER_PART));
    const first = holdsTable(ward) ? request.nextPart : 0;
    const last = Math.min(parts, first + WINDOW) - 1;
    for (let part = first; part <= last; part++) {
      const some = rows.slice(part * ROWS_PER_PART, (part + 1) * ROWS_PER_PART);
      const answer = part === last;
      circuit.sendAdoption({ type: 'adoption-table', ...subject, part, parts, answer, sourceId, rival, rows: some });
    }
  }

  /** Speaks to those who have gone quiet, and forgets the S2ISs that have turned to their other end. */
  private makeRound(now: Instant): void {
    for (const [s2is, ward] of this.wards) {
      const { retry, keepAlive, giveUp } = adoptionTimes(this.core.config, ward.hops);
      const dueAt = ward.sentAt + (isUpToDate(ward) ? keepAlive + retry : retry);
      if (now - ward.heardAt >= giveUp) this.release(s2is);
      else if (ward.table !== undefined && now >= dueAt) this.answer(ward, ward.table, now);
      this.roundTimer.setNoLaterThan(now + retry);
    }
  }
}
