/**
 * A Simple 2-Trunk Intermediate System (Norman Finn, IEEE 802.1, 2013). It holds its own LSP and no other. Everything
 * else passes from one trunk to the other, so the Full ISs at the ends of a chain keep each other in step, and
 * acknowledge and retransmit across the whole of it.
 */
import type { RollCall } from '../../../bridge/directory.ts';
import type { AdoptionMessage } from '../../../codec/adoption.ts';
import { snpEntries, systemIdOf, type Csnp, type Lsp, type LspId, type Psnp } from '../../../codec/isis/index.ts';
import type { Mac } from '../../../codec/mac.ts';
import { isOfOddMember, type MigrationTlv } from '../../../codec/migration-tlv.ts';
import type { Instant } from '../../../forwarding/time.ts';
import { rootedVlans } from '../config/spbv.ts';
import type { IsisVlanConfig } from '../config/vlans.ts';
import { Adverts, nameIn } from '../isis/adverts.ts';
import type { Circuit } from '../isis/circuit.ts';
import type { StoredLsp } from '../isis/database.ts';
import type { Flooder } from '../isis/flooder.ts';
import type { Reach } from '../paths/paths.ts';
import type { SpbState } from '../restart/parts.ts';
import { Adoptee } from './adoptee.ts';
import type { Adoption, Role, RoleContext } from './role.ts';

export class S2isRole implements Role {
  readonly name = 's2is';
  readonly adverts = new Adverts();
  private readonly adoptee: Adoptee;
  /** Empty while no Full IS is in reach: in a ring of S2ISs, an SNP or a purge would have nobody to stop it. */
  private passingBetween: readonly Circuit[] = [];
  /** The trunks whose LSPs we have acknowledged ourselves, so that they went no further. */
  private readonly swallowed = new WeakSet<Circuit>();
  /** Of our neighbors and the chain's ends, read off their LSPs in passing. */
  private names = new Map<Mac, string | undefined>();

  constructor(
    private readonly context: RoleContext,
    now: Instant,
  ) {
    const { update } = context.isis;
    for (const { lspId } of [...update.database.values()]) if (!update.isOwn(lspId)) update.forget(lspId);
    context.forwarder.setChained(true);
    // A Full IS's entries serve until the first table, but no SPBV frame is to hang on them that need not.
    const { fdb } = context.forwarder;
    const joined = new Set(rootedVlans(context.core.config, true).map(({ vid }) => vid));
    for (const entry of fdb.entriesOf(context.entries))
      if (entry.baseVid !== undefined && !joined.has(entry.baseVid)) fdb.remove(context.entries, entry);
    this.adoptee = new Adoptee(context, now);
  }

  get settled(): boolean {
    return this.adoptee.settled;
  }

  get acquaintances(): Mac[] {
    return [...this.names.keys()];
  }

  get rollCall(): RollCall {
    return this.adoptee;
  }

  adoptions(): Adoption[] {
    return [this.adoptee.describe()];
  }

  nameOf(systemId: Mac): string | undefined {
    return this.adverts.nameOf(systemId) ?? this.names.get(systemId);
  }

  reach(systemId: Mac): Reach | undefined {
    return systemId === this.context.core.config.systemId ? { cost: 0, hops: 0 } : undefined;
  }

  seesInUse({ vid, ect }: IsisVlanConfig): boolean {
    return this.adoptee.tlvs.some((tlv) => tlv.kind === 'in-use' && tlv.vid === vid && tlv.value === ect);
  }

  mismatches(): readonly MigrationTlv[] {
    return this.adoptee.tlvs.filter(({ kind }) => kind === 'other-vid' || kind === 'other-ect');
  }

  oddMembers(): readonly MigrationTlv[] {
    return this.adoptee.tlvs.filter(isOfOddMember);
  }

  receive(from: Flooder, pdu: Lsp | Csnp | Psnp, now: Instant): void {
    const { update } = this.context.isis;
    const onward = this.onward(from.circuit);
    if (pdu.type === 'lsp') {
      if (update.isOwn(pdu.lspId)) return update.receiveLsp(from, pdu, now);
      this.noteName(pdu);
      if (onward === undefined) this.swallowed.add(from.circuit);
      // Only the last bridge acknowledges, so that a loss anywhere in the chain is made good by the sender.
      return onward === undefined ? from.list(pdu, now) : onward.send('lsp', pdu.bytes);
    }
    const entries = snpEntries(pdu);
    const own = entries.filter((entry) => update.isOwn(entry.lspId));
    update.receiveEntries(from, own, now);
    if (pdu.type === 'csnp') update.receiveRange(from, pdu, own, now);
    // Our entries stay in: a CSNP without them would tell the next Full IS that the sender lacks our LSP.
    if (pdu.type === 'psnp' && own.length === entries.length) return;
    onward?.passSnp(pdu);
  }

  receiveAdoption(from: Circuit, message: AdoptionMessage, now: Instant): void {
    const onward = this.onward(from);
    if (message.s2is !== this.context.core.config.systemId) return onward?.sendAdoption(message);
    if (message.type === 'adoption-request') return;
    this.adoptee.receive(from, message, now);
    // A CSNP makes that side flood again. It waits for this proof of a Full IS: on stale word of one, it would circle.
    if (onward && this.swallowed.delete(onward)) this.context.isis.update.flooders.get(onward)?.sendCsnps(now);
  }

  /** The new neighbor has had a CSNP of our LSP alone. The same on the other trunk makes that side flood again too. */
  circuitChanged(circuit: Circuit, now: Instant): void {
    if (!circuit.up) return;
    for (const flooder of this.context.isis.update.flooders.values()) {
      if (flooder.circuit !== circuit) flooder.sendCsnps(now);
    }
  }

  chainChanged(now: Instant): void {
    const { trunks, ends } = this.context.chain;
    const relay = this.context.forwarder.chain;
    this.passingBetween = ends.length > 0 ? trunks : [];
    relay.trunks = trunks.filter(({ adjacency }) => adjacency?.speaksSpb).map(({ port }) => port);
    relay.passing = ends.length > 0;
    this.context.forwarder.offload?.portsChanged();
    const known = [...trunks.map(({ adjacency }) => adjacency!), ...ends];
    this.names = new Map(known.map(({ systemId }) => [systemId, this.names.get(systemId)]));
    this.adoptee.review(now);
  }

  configChanged(now: Instant): void {
    this.adoptee.configChanged(now);
  }

  lspChanged(lspId: LspId, lsp: StoredLsp | undefined): void {
    this.adverts.lspChanged(lspId, lsp);
  }

  handOver(): Pick<SpbState, 'adoptee' | 'names'> {
    const names = [...this.names].filter((each): each is [Mac, string] => each[1] !== undefined);
    return { adoptee: this.adoptee.handOver(), names };
  }

  takeOver({ adoptee, names }: SpbState, now: Instant): void {
    this.names = new Map(names);
    if (adoptee !== undefined) this.adoptee.takeOver(adoptee, now);
  }

  close(): void {
    this.adoptee.close();
  }

  private onward(from: Circuit): Circuit | undefined {
    return this.passingBetween.find((trunk) => trunk !== from);
  }

  private noteName(lsp: Lsp): void {
    const systemId = systemIdOf(lsp.lspId);
    if (!this.names.has(systemId)) return;
    this.names.set(systemId, nameIn(lsp) ?? this.names.get(systemId));
  }
}
