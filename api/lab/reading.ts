/** What one bridge is asked, on each visit. */
import type { NeighborRow, ServiceRow, Summary } from '../../bridge/tables/shapes.ts';
import { getJson } from '../../daemon/client.ts';
import type { GrownTreeRow, HostPathRow } from '../../protocols/fastpath/tables/shapes.ts';
import type { LagRow } from '../../protocols/lacp/table.ts';
import type { SegmentRow } from '../../protocols/spb/lan/table.ts';
import type { LabSource } from './source.ts';
import type { BridgeReport } from './shapes.ts';

export interface Reading {
  readonly report: BridgeReport;
  readonly neighbors: readonly NeighborRow[];
  readonly ways: readonly Way[];
}

/** A port that frames take on a VLAN of which no bridge has a map. With `root`, only those of that bridge's tree. */
export interface Way {
  readonly vid: number;
  readonly port: string | null;
  readonly root?: string;
}

/** The keys of a configuration that say which other tables are worth asking for. */
interface Configured {
  readonly vlans: { vid: number; mode: string; rows?: { out?: string | string[] }[] }[];
  readonly ports: { lan?: unknown }[];
  readonly lags?: unknown[];
}

/** A bridge that hangs holds up the whole round. */
const PATIENCE_MS = 2000;
const MOST_ROWS = 1000;

export const ask = <Answer>(lab: LabSource, bridge: string, route: string): Promise<Answer> =>
  getJson<Answer>({ stateDir: lab.stateDir(bridge) }, `/api/v1/${route}`, PATIENCE_MS);

export async function readBridge(lab: LabSource, bridge: string): Promise<Reading> {
  const rowsIf = async <Row>(wanted: unknown, table: string, filter = ''): Promise<Row[]> =>
    wanted ? ask<Row[]>(lab, bridge, `${table}?limit=${MOST_ROWS}${filter}`) : [];
  const summary = await ask<Summary>(lab, bridge, 'summary');
  const { vlans, ports, lags: configuredLags } = await ask<Configured>(lab, bridge, 'config');
  const hasMode = (wanted: string): boolean => vlans.some(({ mode }) => mode === wanted);
  const hasSegment = ports.some(({ lan }) => lan);
  const [neighbors, services, segments, lags, paths, trees] = await Promise.all([
    ask<NeighborRow[]>(lab, bridge, 'neighbors'),
    rowsIf<ServiceRow>(summary.services, 'services', `&bridge=${summary.systemId}`),
    rowsIf<SegmentRow>(hasSegment, 'segments'),
    rowsIf<LagRow>(configuredLags?.length, 'lags'),
    rowsIf<HostPathRow>(hasMode('fastpath'), 'host-paths', '&state=confirmed'),
    rowsIf<GrownTreeRow>(hasMode('fastpath-trees'), 'trees', '&state=joined'),
  ]);
  return {
    report: { summary, vlans: vlans.map(({ vid, mode }) => ({ vid, mode })), services, segments, lags },
    neighbors,
    ways: [
      ...paths.flatMap(({ vid, port, peerPort }) => [port, peerPort].map((port) => ({ vid, port }))),
      ...trees.map(({ vid, in: port, systemId }) => ({ vid, port, root: systemId })),
      ...vlans.flatMap(({ vid, rows = [] }) => rows.flatMap(({ out = [] }) => out).map((port) => ({ vid, port }))),
    ],
  };
}
