import type { Bridge } from '../bridge.ts';
import type { ProtocolModule } from '../protocol.ts';
import { whenCleared } from './cleared.ts';
import { fdbTable } from './fdb.ts';
import { macsTable } from './macs.ts';
import { neighborsTable } from './neighbors.ts';
import { dropsTable, portsTable } from './ports.ts';
import { problemsTable } from './problems.ts';
import { servicesTable } from './services.ts';
import { summaryTable } from './summary.ts';
import type { Table } from './table.ts';

const footnoted = (table: Omit<Table<Bridge>, 'footnote'>): Table<Bridge> => ({
  ...table,
  footnote: ({ core }, now) => table.tallies && whenCleared(core, now),
});

/** The tables of a bridge with these protocols: the core's, and then each protocol's. */
export const tablesOf = (modules: readonly ProtocolModule[]): Table<Bridge>[] => [
  summaryTable(modules),
  problemsTable,
  footnoted(portsTable),
  neighborsTable,
  servicesTable,
  fdbTable,
  macsTable,
  footnoted(dropsTable),
  ...modules.flatMap((module) =>
    (module.tables ?? []).map((table): Table<Bridge> =>
      footnoted({
        ...table,
        read: ({ protocols }, now, query) => table.read(protocols.of(module), now, query),
        excuse: ({ protocols }) => table.excuse?.(protocols.of(module)),
        tallies: table.tallies && (({ protocols }) => table.tallies!(protocols.of(module))),
      }),
    ),
  ),
];
