/** The link-state database, and the bridges that it describes. */
import { createHash } from 'node:crypto';
import { z } from 'zod';
import { formatRows, formatTable, hex, marked } from '../../../bridge/tables/format.ts';
import type { Rows } from '../../../bridge/tables/rows.ts';
import type { Table } from '../../../bridge/tables/table.ts';
import { dissectIsis, type TlvReport } from '../../../codec/dissect/isis.ts';
import { formatTlvs } from '../../../codec/dissect/text.ts';
import { systemIdOf } from '../../../codec/isis/identifiers.ts';
import { Authentication } from '../../../codec/isis/tlvs.ts';
import type { Instant } from '../../../forwarding/time.ts';
import { lifetimeOf, type StoredLsp } from '../isis/database.ts';
import type { Spb } from '../spb.ts';
import { DatabaseRow, NodeRow } from './shapes.ts';

const byText = (a: string, b: string): number => (a < b ? -1 : a > b ? 1 : 0);

/** Purges are left out: a bridge that never held the LSP does not keep its purge. */
export function databaseDigest(spb: Spb): string {
  const live = spb.isis.update.database.sorted().filter((lsp) => !lsp.purged);
  const text = live.map(({ lspId, sequence, checksum }) => `${lspId} ${sequence} ${checksum}`).join();
  return createHash('sha256').update(text).digest('hex').slice(0, 16);
}

function rowOf(spb: Spb, lsp: StoredLsp, now: Instant): DatabaseRow {
  return {
    lspId: lsp.lspId,
    name: spb.nameOf(systemIdOf(lsp.lspId)) ?? null,
    sequence: lsp.sequence,
    lifetime: lifetimeOf(lsp, now),
    checksum: lsp.checksum,
    length: lsp.bytes.length,
    own: spb.isis.update.isOwn(lsp.lspId),
  };
}

/** Reading may need no token, and with a signature in hand one could try keys at leisure. */
const withoutSignature = (tlv: TlvReport): TlvReport =>
  tlv.type === Authentication.type ? { ...tlv, data: undefined } : tlv;

function* inDetail(spb: Spb, lsps: readonly StoredLsp[], now: Instant): Rows<DatabaseRow> {
  for (const lsp of lsps) yield { ...rowOf(spb, lsp, now), tlvs: dissectIsis(lsp.bytes).tlvs.map(withoutSignature) };
}

function database(spb: Spb, now: Instant, query?: { detail?: boolean }): Rows<DatabaseRow> {
  const lsps = spb.isis.update.database.sorted();
  // The database may change between two rows.
  return query?.detail ? inDetail(spb, [...lsps], now) : lsps.map((lsp) => rowOf(spb, lsp, now));
}

function nodes(spb: Spb): NodeRow[] {
  const { role } = spb;
  return [...role.adverts.network.values()]
    .sort((a, b) => byText(a.systemId, b.systemId))
    .map(({ systemId, name, priority, sourceId, overloaded, s2is, links }) => {
      const reach = role.reach(systemId);
      return {
        systemId,
        name: name ?? null,
        role: s2is ? 's2is' : 'full',
        priority,
        sourceId,
        overload: overloaded,
        local: systemId === spb.core.config.systemId,
        cost: reach?.cost ?? null,
        hops: reach?.hops ?? null,
        neighbors: [...new Set(links.map((link) => link.neighbor))].sort(),
      };
    });
}

export const formatSourceId = (value: number): string => (value === 0 ? 'none' : hex(value, 5));

function layOutNodes(rows: readonly NodeRow[]): string {
  const names = new Map(rows.map((row) => [row.systemId, row.name]));
  return formatTable(rows, {
    name: (row) => marked(row.name, row.local),
    'system ID': (row) => row.systemId,
    role: (row) => row.role,
    priority: (row) => row.priority,
    SPSourceID: (row) => formatSourceId(row.sourceId),
    cost: (row) => row.cost ?? 'unreachable',
    hops: (row) => row.hops,
    overload: (row) => row.overload,
    neighbors: (row) => row.neighbors.map((systemId) => names.get(systemId) ?? systemId),
  });
}

function layOutDatabase(rows: readonly DatabaseRow[]): string {
  const [heading, ...lines] = formatRows(rows, 'No LSPs.', {
    'LSP ID': (row) => row.lspId,
    name: (row) => marked(row.name, row.own),
    sequence: (row) => hex(row.sequence, 8),
    checksum: (row) => hex(row.checksum, 4),
    lifetime: (row) => row.lifetime || 'purged',
    length: (row) => row.length,
  }).split('\n');
  return [heading, ...lines.flatMap((line, at) => [line, ...formatTlvs(rows[at].tlvs ?? [], '  ')])].join('\n');
}

export const databaseTable: Table<Spb> = {
  name: 'database',
  shape: z.array(DatabaseRow),
  detail: "print each LSP's TLVs too",
  read: database,
  layout: layOutDatabase,
};

export const nodesTable: Table<Spb> = { name: 'nodes', shape: z.array(NodeRow), read: nodes, layout: layOutNodes };
