/** Every table that `spbd show` can print: the bridge's, and those that the process keeps. */
import { stringify } from 'yaml';
import { z } from 'zod';
import type { Bridge } from '../bridge/bridge.ts';
import { tablesOf } from '../bridge/tables/index.ts';
import { listTable, type Table } from '../bridge/tables/table.ts';
import { printable } from '../codec/text.ts';
import type { Instant } from '../forwarding/time.ts';
import { PROTOCOLS } from '../protocols/index.ts';
import { abridged, spelledOut } from '../protocols/superframes/config.ts';
import { describeConfig } from './config/schema.ts';
import { ChangeRow, EventRow } from './shapes.ts';

export interface TableSource {
  readonly bridge: Bridge;
  events(): readonly EventRow[];
  changes(): readonly ChangeRow[];
}

const eventsTable = listTable({
  name: 'events',
  row: EventRow,
  read: (source: TableSource) => source.events(),
  empty: 'No events.',
  columns: {
    time: (row) => row.time,
    level: (row) => row.level,
    kind: (row) => row.kind,
    port: (row) => row.port,
    message: (row) => row.message,
  },
});

const changesTable = listTable({
  name: 'changes',
  row: ChangeRow,
  read: (source: TableSource) => source.changes(),
  empty: 'Nothing has been changed through the API.',
  columns: {
    time: (row) => row.time,
    item: (row) => row.item,
    action: (row) => row.action,
    value: (row) => (row.value === null ? null : JSON.stringify(row.value)),
  },
});

const configTable: Table<TableSource> = {
  name: 'config',
  shape: z.record(z.string(), z.unknown()).describe('In the form of a configuration file, defaults included'),
  read: ({ bridge }) => describeConfig(spelledOut(bridge.core.configured)),
  layout: (config: object) => stringify(abridged(config)).trimEnd().split('\n').map(printable).join('\n'),
};

export const TABLES: readonly Table<TableSource>[] = [
  ...tablesOf(PROTOCOLS).map((table): Table<TableSource> => ({
    ...table,
    read: ({ bridge }, now, query) => table.read(bridge, now, query),
    excuse: ({ bridge }) => table.excuse?.(bridge),
    tallies: undefined,
    footnote: ({ bridge }, now) => table.footnote?.(bridge, now),
  })),
  eventsTable,
  changesTable,
  configTable,
];

/** By name: what reads each table as it is now. */
export type TableReaders = Readonly<Record<string, TableReader>>;

interface TableReader {
  (query?: object): unknown;
  excuse?(): string | undefined;
  footnote?(): string | undefined;
}

export const readersOf = (source: TableSource, now: () => Instant): TableReaders =>
  Object.fromEntries(
    TABLES.map(({ name, read, excuse, footnote }) => [
      name,
      Object.assign((query = {}) => read(source, now(), query as never), {
        excuse: () => excuse?.(source),
        footnote: () => footnote?.(source, now()),
      }),
    ]),
  );
