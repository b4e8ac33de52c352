import { z } from 'zod';
import { interfaceName, isid, mac, vid, whole } from '../bridge/tables/parameters.ts';
import { systemIdOf } from '../codec/isis/identifiers.ts';
import { parseMac } from '../codec/mac.ts';

export type Row = Readonly<Record<string, unknown>>;

interface Filter {
  readonly value: z.ZodType;
  /** A table has the filter if its rows have any of these fields. A row passes if any of them matches. */
  readonly fields: readonly string[];
  readonly matches?: (found: unknown, wanted: unknown, field: string) => boolean;
}

const word = z.string().min(1).max(255);
const lspId = z
  .string()
  .toLowerCase()
  .regex(/^([\da-f]{4}\.){3}[\da-f]{2}-[\da-f]{2}$/, 'must be an LSP ID, such as 0200.0000.0001.00-00');
const holds = (found: unknown, wanted: unknown): boolean =>
  Array.isArray(found) ? found.includes(wanted) : found === wanted;

const FILTERS: Record<string, Filter> = {
  port: { value: interfaceName, fields: ['port', 'peerPort', 'in', 'out'] },
  isid: { value: isid, fields: ['isid', 'services'] },
  vid: { value: vid, fields: ['vid', 'vids'] },
  address: { value: mac, fields: ['address', 'peerAddress'] },
  bridge: {
    value: word.describe('A name or a system ID'),
    fields: ['bridge', 'name', 'systemId', 'lspId'],
    matches: (found, wanted, field) =>
      field === 'lspId' ? systemIdOf(String(found)) === parseMac(String(wanted)) : holds(found, wanted),
  },
  lsp: { value: lspId, fields: ['lspId'] },
  kind: { value: word, fields: ['kind'] },
  state: { value: word, fields: ['state'] },
  reason: { value: word, fields: ['reason'] },
  level: { value: z.enum(['info', 'warn', 'error']), fields: ['level'] },
  after: {
    value: whole(0, Number.MAX_SAFE_INTEGER).describe('Only rows with a higher ID'),
    fields: ['id'],
    matches: (id, after) => Number(id) > Number(after),
  },
};

/** The query parameters that suit rows with these fields. */
export function filtersFor(rowFields: readonly string[]): Record<string, z.ZodType> {
  const suited = Object.entries(FILTERS).filter(([, { fields }]) => fields.some((field) => rowFields.includes(field)));
  return Object.fromEntries(suited.map(([name, { value }]) => [name, value.optional()]));
}

/** A row must pass every filter in the query. */
export function filterOf(query: Row): (row: Row) => boolean {
  const given = Object.entries(FILTERS).filter(([name]) => query[name] !== undefined);
  return (row) =>
    given.every(([name, { fields, matches = holds }]) =>
      fields.some((field) => matches(row[field], query[name], field)),
    );
}
