/** Static VLANs (PBB-TE, 802.1Qay): paths whose rows an operator has typed, or IS-IS has derived. */
import type { Config, VlanConfig } from '../../bridge/config/types.ts';
import type { Core } from '../../bridge/core.ts';
import { gauge, one } from '../../bridge/metrics.ts';
import type { Outage } from '../../bridge/outage.ts';
import type { Protocol, ProtocolModule } from '../../bridge/protocol.ts';
import { ZERO_MAC } from '../../codec/mac.ts';
import type { Encapsulator } from '../../forwarding/edge/service.ts';
import type { ServiceSpec } from '../../forwarding/edge/service-spec.ts';
import type { VlanClaim } from '../../forwarding/forwarder.ts';
import type { FdbEntry, FdbOwner } from '../../forwarding/fdb-entry.ts';
import { staticKeys, staticEntries, staticVlans } from './config.ts';
import { foreseeStatic } from './foresight.ts';
import { STATIC_PROBLEMS } from './problems.ts';
import { PeerEncapsulator, StaticRelay } from './relay.ts';

class StaticPaths implements Protocol {
  readonly entries: FdbOwner = { size: 0 };
  typed: readonly FdbEntry[] = [];
  private derived: readonly FdbEntry[] = [];
  private readonly relay: StaticRelay;

  constructor(readonly core: Core) {
    const { spbm, fdb, edge } = core.forwarder;
    this.relay = new StaticRelay(spbm, fdb, edge.memberships);
  }

  claim({ mode }: VlanConfig): VlanClaim | undefined {
    if (mode !== 'static') return undefined;
    const encapsulator = ({ peer }: ServiceSpec): Encapsulator =>
      new PeerEncapsulator(peer ?? ZERO_MAC, this.core.forwarder.encapsulator);
    return { owner: this.entries, relay: this.relay, framing: 'pbb', encapsulator };
  }

  /** Only the two ends know which services use a row. */
  outagesOf(next: Config): Outage[] {
    return staticVlans(this.core.config).flatMap(({ vid, rows }) => {
      const after = staticVlans(next).find((vlan) => vlan.vid === vid);
      const ways = new Map(after?.rows.map(({ address, out }) => [address, out]));
      const row = rows.find(({ address, out }) => ways.get(address) !== out);
      return row ? { cause: `frames for ${row.address} would no longer leave by ${row.out}`, vids: [vid] } : [];
    });
  }

  configure(): void {
    this.typed = staticVlans(this.core.config).flatMap(staticEntries);
    this.install();
  }

  entriesDerived(entries: readonly FdbEntry[]): void {
    if (entries.length === 0 && this.derived.length === 0) return;
    this.derived = entries;
    this.install();
  }

  /** A typed row overrides a derived one. */
  private install(): void {
    const { forwarder } = this.core;
    const all = [...this.derived.filter(({ vid }) => forwarder.isStatic(vid)), ...this.typed];
    const byKey = new Map(all.map((entry) => [`${entry.vid} ${entry.address}`, entry]));
    forwarder.fdb.replace(this.entries, [...byKey.values()]);
  }
}

export const staticPaths: ProtocolModule<StaticPaths> = {
  name: 'static VLANs',
  config: staticKeys,
  metrics: [
    gauge(
      'fdb_static_rows',
      'Rows of the backbone forwarding database that are configured.',
      one(({ typed }) => typed.length),
    ),
    gauge(
      'fdb_static_rows_down',
      'Configured rows whose port is down, missing or blocked.',
      one(({ typed, core }) => typed.filter(({ out }) => !core.ports.get(out[0])?.up).length),
    ),
  ],
  problems: STATIC_PROBLEMS,
  foresee: foreseeStatic,
  create: (core) => new StaticPaths(core),
};
