import type { Bridge } from '../bridge.ts';
import type { ProtocolModule } from '../protocol.ts';
import { fdbTable } from './fdb.ts';
import { macsTable } from './macs.ts';
import { neighborsTable } from './neighbors.ts';
import { dropsTable, portsTable } from './ports.ts';
import { problemsTable } from './problems.ts';
import { servicesTable } from './services.ts';
import { summaryTable } from './summary.ts';
import type { Table } from './table.ts';

/** The tables of a bridge with these protocols: the core's, and then each protocol's. */
export const tablesOf = (modules: readonly ProtocolModule[]): Table<Bridge>[] => [
  summaryTable(modules),
  problemsTable,
  portsTable,
  neighborsTable,
  servicesTable,
  fdbTable,
  macsTable,
  dropsTable,
  ...modules.flatMap((module) =>
    (module.tables ?? []).map((table): Table<Bridge> => ({
      ...table,
      read: ({ protocols }, now, query) => table.read(protocols.of(module), now, query),
      excuse: ({ protocols }) => table.excuse?.(protocols.of(module)),
    })),
  ),
];
