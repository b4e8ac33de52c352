import { z } from 'zod';
import type { Rows } from '../bridge/tables/long.ts';
import * as shapes from '../bridge/tables/shapes.ts';
import type { Operator } from '../daemon/runtime/operator.ts';
import type { PathQuery, PathRow, SourceTree, Topology, TreeQuery } from '../protocols/spb/tables/topology.ts';
import type { MetricsSource } from './metrics-families.ts';

/** What `GET /api/v1/NAME` returns, and so what `spbd show NAME` can print. */
export const TABLES = {
  summary: shapes.Summary,
  ports: z.array(shapes.PortRow),
  neighbors: z.array(shapes.NeighborRow),
  database: z.array(shapes.DatabaseRow),
  nodes: z.array(shapes.NodeRow),
  adoptions: z.array(shapes.AdoptionRow),
  services: z.array(shapes.ServiceRow),
  moves: z.array(shapes.MoveRow),
  fdb: z.array(shapes.FdbRowShape),
  macs: z.array(shapes.MacRow),
  tcn: z.array(shapes.TcnRow),
  order: z.array(shapes.OrderRow),
  turns: z.array(shapes.TurnRow),
  locks: z.array(shapes.LockRow),
  'host-paths': z.array(shapes.HostPathRow),
  trees: z.array(shapes.GrownTreeRow),
  repairs: z.array(shapes.RepairRow),
  drops: z.array(shapes.DropRow),
  events: z.array(shapes.EventRow),
  changes: z.array(shapes.ChangeRow),
  config: z.record(z.string(), z.unknown()).describe('In the form of a configuration file, defaults included'),
};

export type TableName = keyof typeof TABLES;
export type Table<Name extends TableName> = Readonly<z.infer<(typeof TABLES)[Name]>>;

type TableReaders = { [Name in TableName]: () => Table<Name> extends readonly (infer Row)[] ? Rows<Row> : Table<Name> };

/** All that the API needs from a bridge: a function for each table. `config` returns what `describeConfig` gives. */
export interface ApiSource extends TableReaders {
  readonly operator: Pick<Operator, 'edit' | 'reload' | 'flush'>;
  readonly metrics: Omit<MetricsSource, 'summary'>;
  /** Whether the bridge has started, and is not shutting down. */
  ready(): boolean;
  /** Moves whenever an adjacency, the database or the FDB changes. */
  changedAt(): number;
  topology(): Topology;
  paths(query: PathQuery): PathRow[];
  tree(query: TreeQuery): SourceTree;
}
