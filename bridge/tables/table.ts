/** A table is declared once. Its route, its part of the OpenAPI document and `spbd show` follow from that. */
import { z } from 'zod';
import type { Instant } from '../../forwarding/time.ts';
import type { Tally } from '../baselines.ts';
import { formatRows, type Columns } from './format.ts';
import type { Rows } from './rows.ts';
import type { Summary } from './shapes.ts';

export interface Table<Subject> {
  /** As in `spbd show NAME` and `GET /api/v1/NAME`. */
  readonly name: string;
  /** Of the answer. Scripts depend on its fields: add, but never take away. */
  readonly shape: z.ZodType;
  /** For a table that answers a question. Any other list can be filtered by its fields, and paged. */
  readonly question?: Question;
  /** For a list that has more to tell when its query has `detail`: what that does, as `--help` says it. */
  readonly detail?: string;
  /** A list may be given as `Rows`. */
  read(subject: Subject, now: Instant, query: never): unknown;
  /** Why this bridge has no use for the table, in ASCII. `spbd show` prints that in place of an answer that would mislead. */
  excuse?(subject: Subject): string | undefined;
  /** The counters that it prints, for `spbd clear counters`. `read` passes each through `core.baselines.since`. */
  tallies?(subject: Subject): Tally[];
  /** A line that `spbd show` prints under the table. */
  footnote?(subject: Subject, now: Instant): string | undefined;
  /** How the answer looks on a terminal. */
  layout(answer: never): string;
}

export const excused = <Subject>(excuse: Table<Subject>['excuse'], ...tables: Table<Subject>[]): Table<Subject>[] =>
  tables.map((table) => ({ ...table, excuse }));

interface Question {
  readonly summary: string;
  readonly query: z.ZodRawShape;
  /** The options of `spbd show` that only this table has. */
  readonly options?: Readonly<Record<string, readonly [value: string, meaning: string]>>;
}

interface List<Subject, Row> {
  readonly name: string;
  readonly row: z.ZodType<Row>;
  read(subject: Subject, now: Instant): Rows<NoInfer<Row>>;
  tallies?(subject: Subject): Tally[];
  /** What is printed in place of no rows. */
  readonly empty: string;
  readonly columns: Columns<NoInfer<Row>>;
}

export function listTable<Subject, Row>({ row, empty, columns, ...table }: List<Subject, Row>): Table<Subject> {
  return { ...table, shape: z.array(row), layout: (rows: readonly Row[]) => formatRows(rows, empty, columns) };
}

export type Line = readonly [label: string, value: string | number];

/** A protocol's share of `spbd show summary`. It adds the fields to the interface `Summary` with `declare module`. */
export interface SummaryPart<Subject> {
  readonly fields: z.ZodRawShape;
  read(subject: Subject): Partial<Summary>;
  lines(summary: Summary): Line[];
}
