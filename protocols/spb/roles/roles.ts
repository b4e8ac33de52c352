import { isDeepStrictEqual } from 'node:util';
import { hasSharedLag } from '../../../bridge/config/lags.ts';
import type { Timer } from '../../../bridge/timers.ts';
import { TokenBucket } from '../../../forwarding/token-bucket.ts';
import type { ChainReport } from '../../../codec/isis/index.ts';
import { doubled, seconds, type Duration, type Instant } from '../../../forwarding/time.ts';
import { thirdNeighbor } from '../conditions.ts';
import type { Circuit } from '../isis/circuit.ts';
import { hasLan } from '../lan/config.ts';
import { Chain } from './chain.ts';
import { FullRole } from './full.ts';
import type { Role, RoleContext, SpbParts } from './role.ts';
import { S2isRole } from './s2is.ts';
import { SourceId } from './source-id.ts';
import { SpbvSupport } from './spbv-support.ts';

/** In hello intervals: time for a chain that is starting to hear of its ends. */
const ELECTION_WAIT = 2;
/** In hello intervals. It doubles with each return to Full IS, until the role has been left alone for CALM. */
const STEP_DOWN_WAIT = { first: 5, longest: 160 };
const CALM = seconds(600);
/**
 * Hellos that news may cause on one circuit: enough at once for word of a bridge that has gone to die in a ring, and then
 * a steady few. Every stale hello that a link repeats starts that count again, so with no bound they would multiply.
 */
const NEWS = { perSecond: 100, burst: 513 };

interface Wish {
  readonly role: Role['name'];
  readonly wait: Duration;
  readonly reason: string;
}

/** Chooses the bridge's role and changes it in service: adjacencies and our own LSP carry on. */
export class Roles {
  current: Role;
  readonly sourceId: SourceId;
  readonly support: SpbvSupport;
  private readonly context: RoleContext;
  private readonly timer: Timer;
  /** What the last hello on each circuit said. */
  private readonly told = new WeakMap<Circuit, ChainReport | undefined>();
  private readonly newsBuckets = new WeakMap<Circuit, TokenBucket>();
  private readonly newsTimer: Timer;
  private steppedDown = { times: 0, at: -Infinity };

  constructor(
    { core, isis, migrations, isids, routed, spvids, statistics, entries, switchRefresh }: SpbParts,
    now: Instant,
  ) {
    const { forwarder } = core;
    this.sourceId = new SourceId(core, isis, forwarder.encapsulator);
    this.support = new SpbvSupport(core, (now) => this.review(now));
    this.context = {
      core,
      isis,
      isids,
      routed,
      migrations,
      spvids,
      statistics,
      entries,
      switchRefresh,
      forwarder,
      chain: new Chain(core, isis.circuits, this.support),
      support: this.support,
      sourceId: this.sourceId,
    };
    this.current = this.make(this.support.roleAllowed === 'full' ? 'full' : 's2is', now);
    this.timer = core.timers.create((now) => {
      const wish = this.wish(now);
      if (wish !== undefined) this.change(wish, now);
    });
    this.newsTimer = core.timers.create((now) => this.announce(now));
  }

  /** The role is about to change, unless its cause goes away. */
  get changing(): boolean {
    return this.timer.pending || !this.support.settled;
  }

  /** The role from before a restart. If it is wrong now, the next review changes it in service. */
  takeOver(role: Role['name'], now: Instant): void {
    if (role === this.current.name) return;
    this.current.close();
    this.current = this.make(role, now);
  }

  /** For a hello that is being sent. */
  reportFor(circuit: Circuit): ChainReport | undefined {
    const report = this.context.chain.reportFor(circuit, this.current.name === 'full');
    this.told.set(circuit, report);
    return report;
  }

  /** Why no adjacency may form on this circuit. */
  refusal(circuit: Circuit): string | undefined {
    if (this.context.core.config.role !== 's2is') return undefined;
    const others = this.context.chain.trunks.filter((trunk) => trunk !== circuit).map(({ port }) => port.name);
    return thirdNeighbor(others);
  }

  /** An adjacency, what a neighbor says of the chain, or the configured role has changed. */
  review(now: Instant): void {
    const wish = this.wish(now);
    if (wish === undefined) this.timer.cancel();
    else this.timer.setNoLaterThan(now + wish.wait);
    if (wish?.wait === 0) this.change(wish, now);
    else this.announce(now);
  }

  /** Undefined if the present role is the right one. */
  private wish(now: Instant): Wish | undefined {
    const { core, chain } = this.context;
    const { isis } = core.config;
    const role = this.support.roleAllowed;
    const { name } = this.current;
    const cause =
      role === core.config.role
        ? 'it is configured so'
        : hasLan(core.config)
          ? 'it has a port with lan'
          : hasSharedLag(core.config)
            ? 'it has a LAG with an id'
            : 'it has an SPBV service, which the Full ISs may not serve on an S2IS';
    if (role !== 'auto') return role === name ? undefined : { role, wait: 0, reason: cause };
    if (name === 's2is') {
      if (chain.trunks.length > 2) return { role: 'full', wait: 0, reason: 'it has more than two neighbors' };
      const reason = 'no Full IS is in reach, and it has the lowest BridgeID of those that may become one';
      return chain.weLead ? { role: 'full', wait: ELECTION_WAIT * isis.helloInterval, reason } : undefined;
    }
    if (chain.trunks.length > 2 || chain.weLead || chain.ends.length === 0) return undefined;
    if (now - this.steppedDown.at > CALM) this.steppedDown.times = 0;
    const { first, longest } = STEP_DOWN_WAIT;
    const wait = doubled(first * isis.helloInterval, this.steppedDown.times, longest * isis.helloInterval);
    const reason = 'it has at most two neighbors, and a Full IS is in reach';
    return { role: 's2is', wait, reason };
  }

  private change({ role, reason }: Wish, now: Instant): void {
    const { core, isis } = this.context;
    this.timer.cancel();
    this.current.close();
    this.current = this.make(role, now);
    if (role === 's2is') this.steppedDown = { times: this.steppedDown.times + 1, at: now };
    core.changedAt = now;
    this.context.statistics.roleChanges++;
    const title = role === 'full' ? 'a Full IS' : 'an S2IS';
    core.report(now, 'info', 'role-changed', `This bridge is now ${title}: ${reason}`);
    for (const lsp of isis.update.database.values()) if (!lsp.purged) this.current.lspChanged(lsp.lspId, lsp, now);
    isis.originator.changed(now);
    this.announce(now);
    for (const [circuit, flooder] of isis.update.flooders) {
      this.current.circuitChanged(circuit, now);
      // It lists our own LSP alone, so the Full ISs send all they have: to fill our database, or to pass through.
      flooder.sendCsnps(now);
    }
  }

  private make(role: Role['name'], now: Instant): Role {
    return role === 'full' ? new FullRole(this.context) : new S2isRole(this.context, now);
  }

  /** News goes out at once, ahead of the PDUs that the next bridge will pass on only if it has heard it. */
  private announce(now: Instant): void {
    const { chain } = this.context;
    const isFull = this.current.name === 'full';
    for (const circuit of chain.trunks) {
      const { adjacency, port } = circuit;
      const faced = port.facesChain;
      port.facesChain = adjacency?.chain !== undefined && adjacency.chain.full.hops > 0;
      if (port.facesChain !== faced) this.context.forwarder.offload?.portsChanged();
      if (!isDeepStrictEqual(chain.reportFor(circuit, isFull), this.told.get(circuit))) this.tell(circuit, now);
    }
    this.current.chainChanged(now);
  }

  private tell(circuit: Circuit, now: Instant): void {
    const bucket = this.newsBuckets.get(circuit) ?? new TokenBucket();
    this.newsBuckets.set(circuit, bucket);
    if (bucket.take(NEWS, now)) circuit.sendHello(now);
    else this.newsTimer.setNoLaterThan(bucket.readyAt(NEWS));
  }
}
