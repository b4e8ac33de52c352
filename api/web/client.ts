/** Reads the bridge's API. Addresses are relative, so the page also works under a proxy's prefix. */
// The built declarations, since the daemon's source needs Node's types and the page must not have them.
import type * as core from '../../dist/bridge/tables/shapes.js';
import type { EventRow } from '../../dist/daemon/shapes.js';
import type * as fastpath from '../../dist/protocols/fastpath/tables/shapes.js';
import type { LagRow } from '../../dist/protocols/lacp/table.js';
import type { SegmentRow } from '../../dist/protocols/spb/lan/table.js';
import type { AdoptionRow, SourceTree, Topology } from '../../dist/protocols/spb/tables/shapes.js';

export type { LagRow, SegmentRow, SourceTree as Tree, Topology };

/** Counters and ages, which move with no event to say so. */
export interface Readings {
  readonly summary: core.Summary;
  readonly neighbors: core.NeighborRow[];
  readonly adoptions: AdoptionRow[];
  readonly drops: core.DropRow[];
  readonly segments: SegmentRow[];
  readonly lags: LagRow[];
  /** Asked for only where there is a Fastpath VLAN. */
  readonly fastpath?: FastpathReadings;
}

interface FastpathReadings {
  readonly order: fastpath.OrderRow[];
  readonly turns: fastpath.TurnRow[];
  readonly locks: fastpath.LockRow[];
  readonly 'host-paths': fastpath.HostPathRow[];
  readonly trees: fastpath.GrownTreeRow[];
  readonly repairs: fastpath.RepairRow[];
}

/** What changes only when the event stream says so. */
export interface Structure {
  readonly topology: Topology;
  readonly services: core.ServiceRow[];
  readonly events: EventRow[];
}

const PATIENCE_MS = 8000;
/** What the page shows of a table that can be very long. */
export const FEW_ROWS = 12;

/** Without a link-state database, a bridge knows only its neighbors. */
export const hasMap = ({ role, fastpath }: core.Summary): boolean => role === 'full' && !fastpath?.only;

export const roleOf = ({ role, fastpath }: core.Summary): string =>
  fastpath?.only ? 'Fastpath' : role === 'full' ? 'Full IS' : 'S2IS';

/** The server answered, and said no. */
export class Refusal extends Error {
  constructor(
    message: string,
    readonly status: number,
  ) {
    super(message);
  }
}

/** `under` leads from a lab's page to one of its bridges. */
export function addressOf(route: string, under = ''): URL {
  // Not from the document's address: that may hold the token as a password, which fetch() refuses.
  return new URL(`${under}api/v1/${route}`, location.origin + location.pathname);
}

export async function call<Answer>(address: URL, options: RequestInit = {}): Promise<Answer> {
  const response = await fetch(address, { ...options, signal: AbortSignal.timeout(PATIENCE_MS), cache: 'no-store' });
  const answer = await response.json();
  if (!response.ok) throw new Refusal(answer.message ?? response.statusText, response.status);
  return answer;
}

export const get = <Answer>(route: string, under = ''): Promise<Answer> => call(addressOf(route, under));

async function getAll<Tables>(names: (keyof Tables & string)[], query = ''): Promise<Tables> {
  return Object.fromEntries(await Promise.all(names.map(async (name) => [name, await get(name + query)])));
}

export async function getReadings(): Promise<Readings> {
  const readings = await getAll<Readings>(['summary', 'neighbors', 'adoptions', 'drops', 'segments', 'lags']);
  if (readings.summary.fastpath === undefined) return readings;
  const [whole, long] = await Promise.all([
    getAll<FastpathReadings>(['order', 'turns', 'repairs']),
    getAll<FastpathReadings>(['locks', 'host-paths', 'trees'], `?limit=${FEW_ROWS + 1}`),
  ]);
  return { ...readings, fastpath: { ...whole, ...long } };
}

export const getStructure = (): Promise<Structure> => getAll<Structure>(['topology', 'services', 'events']);
