import type { Core } from '../../../bridge/core.ts';
import type { RollCall } from '../../../bridge/directory.ts';
import type { Mac } from '../../../codec/mac.ts';
import type { MigrationTlv } from '../../../codec/migration-tlv.ts';
import type { Forwarder } from '../../../forwarding/forwarder.ts';
import type { FdbOwner } from '../../../forwarding/fdb-entry.ts';
import type { Instant } from '../../../forwarding/time.ts';
import type { Agreement } from '../agreement/agreement.ts';
import type { IsisVlanConfig } from '../config/vlans.ts';
import type { IsidGuard } from '../isids/guard.ts';
import type { Adverts } from '../isis/adverts.ts';
import type { Isis, LinkStateUser } from '../isis/instance.ts';
import type { Spvids } from '../isis/spvids.ts';
import type { SwitchRefresh } from '../lan/switch-refresh.ts';
import type { Migrations } from '../migration/migrations.ts';
import type { Reach } from '../paths/paths.ts';
import type { RoutedPaths } from '../routed/routed.ts';
import type { Statistics } from '../statistics.ts';
import type { Chain } from './chain.ts';
import type { SourceId } from './source-id.ts';
import type { SpbvSupport } from './spbv-support.ts';

/** The parts of SPB that are there before any role. */
export interface SpbParts {
  readonly core: Core;
  readonly isis: Isis;
  readonly migrations: Migrations;
  readonly isids: IsidGuard;
  readonly spvids: Spvids;
  readonly routed: RoutedPaths;
  readonly statistics: Statistics;
  readonly entries: FdbOwner;
  readonly switchRefresh: SwitchRefresh;
}

/** The parts of a bridge that outlast a change of role. */
export interface RoleContext extends SpbParts {
  readonly forwarder: Forwarder;
  readonly chain: Chain;
  readonly sourceId: SourceId;
  readonly support: SpbvSupport;
}

/** One adoption, as either party sees it. */
export interface Adoption {
  readonly s2is: Mac;
  readonly adopter: Mac | undefined;
  /** Ours, that leads to the other party. */
  readonly port: string | undefined;
  readonly state: 'adopted' | 'updating' | 'orphan';
  readonly epoch: number;
  readonly table: number;
  readonly rows: number;
  readonly problem: string | undefined;
}

/** Every bridge keeps adjacencies and issues its own LSP. Its role is what it does with everybody else's. */
export interface Role extends LinkStateUser {
  readonly name: 'full' | 's2is';
  /** No work is waiting. */
  readonly settled: boolean;
  /** What the LSPs that we hold say. */
  readonly adverts: Adverts;
  /** An S2IS has no topology to agree on. */
  readonly agreement?: Agreement;
  adoptions(): Adoption[];
  nameOf(systemId: Mac): string | undefined;
  /** Those whose names it keeps without their LSPs. */
  readonly acquaintances?: readonly Mac[];
  readonly rollCall?: RollCall;
  /** How far away a bridge is, if we know a path to it. */
  reach(systemId: Mac): Reach | undefined;
  /** Whether any bridge that we know of has services on this VLAN. */
  seesInUse(vlan: IsisVlanConfig): boolean;
  /** Members of our services that have them on another VID or algorithm, with no move to explain it. */
  mismatches(): readonly MigrationTlv[];
  /** Members of our services that announce them in another vendor's way. */
  oddMembers(): readonly MigrationTlv[];
  /** A neighbor has come or gone, or says something new of the chain. */
  chainChanged(now: Instant): void;
  configChanged(now: Instant): void;
  /** Another role takes over. */
  close(): void;
}
