/** What the lab's server tells its page. */
import type { ServiceRow, Summary } from '../../bridge/tables/shapes.ts';
import type { LagRow } from '../../protocols/lacp/table.ts';
import type { SegmentRow } from '../../protocols/spb/lan/table.ts';

export interface LabView {
  readonly name: string;
  readonly nodes: readonly NodeView[];
  readonly links: readonly LinkView[];
}

export interface NodeView {
  readonly name: string;
  readonly kind: 'bridge' | 'host' | 'hub' | 'switch';
  /** A bridge's system ID, or else the name. */
  readonly id: string;
  readonly addresses: readonly string[];
  /** Only a bridge is ever anything but running. */
  readonly state: 'running' | 'stopped' | 'not answering' | 'not asked yet';
  /** Of a bridge that answers. */
  readonly report?: BridgeReport;
}

export interface BridgeReport {
  readonly summary: Summary;
  readonly vlans: readonly { readonly vid: number; readonly mode: string }[];
  /** Its own. */
  readonly services: readonly ServiceRow[];
  readonly segments: readonly SegmentRow[];
  readonly lags: readonly LagRow[];
}

export interface LinkView {
  /** Its first end, as NODE:PORT. */
  readonly id: string;
  readonly ends: readonly { readonly node: string; readonly port: string }[];
  /** An unusable link has carrier, but no adjacency or no part in its LAG. */
  readonly state: 'up' | 'cut' | 'silent' | 'unusable';
  /** Why it is unusable. */
  readonly reason: string | null;
  /** The LAG that it is a member of. */
  readonly lag: string | null;
  /** Its delay, jitter, loss and rate, in words. Empty if it has none. */
  readonly conditions: string;
}
