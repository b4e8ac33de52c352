import { createHash } from 'node:crypto';
import { isDeepStrictEqual } from 'node:util';
import type { Core } from '../../../bridge/core.ts';
import type { Problem } from '../../../bridge/problem.ts';
import type { Mac } from '../../../codec/mac.ts';
import type { MigrationTlv } from '../../../codec/migration-tlv.ts';
import { membershipsOf } from '../../../forwarding/edge/membership.ts';
import type { ServiceSpec, Strangers } from '../../../forwarding/edge/service-spec.ts';
import { localAdvert } from '../isis/local-advert.ts';
import type { Network } from '../paths/network.ts';
import { MOST_TOLD } from '../problems.ts';
import type { IsidsState } from '../restart/parts.ts';
import { byIsid, clashesOf, clashProblem, isStranger, usesOf, type Member } from './clashes.ts';

/** The LSP of a bridge out of reach stays until it expires, though what it says may have been mended long before. */
type InReach = (bridge: Mac) => boolean;

/** A stranger is still shunned, for it may come back as it was, but raises no problem. */
const muted = (clash: MigrationTlv): MigrationTlv[] => (isStranger(clash) ? [{ ...clash, kind: 'other-address' }] : []);

function digestOf(member: Member): number {
  const uses = [...usesOf(member)].sort(([a], [b]) => a - b);
  return createHash('sha256').update(JSON.stringify(uses)).digest().readUInt32BE();
}

/** What an adopter tells an S2IS: its clashes, and for which of its I-SIDs they were looked for. */
export const verdictsFor = (network: Network, s2is: Member, inReach: InReach): MigrationTlv[] => [
  ...clashesOf(network, s2is).flatMap((clash) => (inReach(clash.bridge) ? clash : muted(clash))),
  { kind: 'vetted', isid: 0, vid: 0, bridge: s2is.systemId, value: digestOf(s2is) },
];

/** Keeps our services from the bridges that have one of their I-SIDs for another customer. */
export class IsidGuard {
  private self: Member;
  private clashes: readonly MigrationTlv[] = [];
  /** On an S2IS whose adopter looks for clashes: the uses of I-SIDs that it has seen. Any other has to wait. */
  private vetted: ReadonlyMap<number, number> | undefined;
  private strangers = new Map<number, Strangers>();

  constructor(private readonly core: Core) {
    this.self = localAdvert(core.config);
  }

  /** Before forwarding takes up a configuration, so that a new service is kept apart from its first frame. */
  prepare(network: Network | undefined): void {
    this.self = localAdvert(this.core.config);
    if (network !== undefined) this.clashes = clashesOf(network, this.self);
    this.strangers = this.findStrangers();
  }

  /** Before any entry is computed from the network. */
  review(network: Network): void {
    this.vetted = undefined;
    this.take(clashesOf(network, this.self));
  }

  /** Before the entries that came with the TLVs are installed. */
  hear(tlvs: readonly MigrationTlv[]): void {
    const digest = tlvs.find(({ kind }) => kind === 'vetted')?.value;
    if (digest === undefined) this.vetted = undefined;
    else if (digest === digestOf(this.self)) this.vetted = usesOf(this.self);
    else this.vetted = new Map([...usesOf(this.self)].filter(([isid, use]) => this.vetted?.get(isid) === use));
    this.take(tlvs.filter((tlv) => isStranger(tlv) || tlv.kind === 'other-etree'));
  }

  /** An orphan reaches nobody, and has nobody to tell it when a clash ends. */
  orphaned(): void {
    this.take(this.clashes.flatMap(muted));
  }

  handOver(): IsidsState {
    return { clashes: [...this.clashes], vetted: this.vetted && [...this.vetted] };
  }

  takeOver({ clashes, vetted }: IsidsState): void {
    this.vetted = vetted && new Map(vetted);
    this.take(clashes);
  }

  revise(services: readonly ServiceSpec[]): readonly ServiceSpec[] {
    const { strangers } = this;
    if (strangers.size === 0) return services;
    return services.map((service) =>
      membershipsOf(service).some(({ isid }) => strangers.has(isid)) ? { ...service, strangers } : service,
    );
  }

  problems(inReach: InReach): Problem[] {
    const etrees = byIsid(this.self.etrees);
    return (['other-service', 'other-etree'] as const).flatMap((kind) =>
      this.clashes
        .filter((clash) => clash.kind === kind && inReach(clash.bridge))
        .slice(0, MOST_TOLD)
        .map((clash) =>
          clashProblem(clash, etrees.get(clash.isid), this.core.peers.nameOf(clash.bridge) ?? clash.bridge),
        ),
    );
  }

  private take(clashes: readonly MigrationTlv[]): void {
    const former = this.strangers;
    this.clashes = clashes;
    this.strangers = this.findStrangers();
    if (!isDeepStrictEqual(former, this.strangers)) this.core.peers.servicesChanged();
  }

  private findStrangers(): Map<number, Strangers> {
    const known = new Map<number, Set<Mac>>();
    for (const { isid, bridge } of this.clashes.filter(isStranger))
      known.set(isid, (known.get(isid) ?? new Set<Mac>()).add(bridge));
    const strangers = new Map<number, Strangers>(known);
    if (this.vetted === undefined) return strangers;
    for (const [isid, use] of usesOf(this.self)) if (this.vetted.get(isid) !== use) strangers.set(isid, 'all');
    return strangers;
  }
}
