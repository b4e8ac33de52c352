import { formatTable, type Columns } from '../../bridge/tables/format.ts';
import { printable } from '../../codec/text.ts';
import { PDU_KINDS, type PduCounts } from '../../lab/sim/meter.ts';
import type { Report, StepReport } from '../../lab/sim/report.ts';

export interface Run extends Report {
  readonly topology: string;
  readonly seed: number;
  readonly keptFull: readonly string[];
}

function pduColumns(totals: PduCounts): Columns<{ pdus: PduCounts }> {
  const kinds = totals.fastpath === undefined ? PDU_KINDS : [...PDU_KINDS, 'fastpath' as const];
  return Object.fromEntries(kinds.map((kind) => [kind, ({ pdus }) => pdus[kind] ?? 0]));
}

/** The steps come last, where they stay on the screen after a long list of bridges. */
export function formatRun({ topology, seed, keptFull, steps, bridges, totals, problems }: Run): string {
  const rows = [...bridges.map((row) => ({ ...row, role: row.role ?? 'stopped' })), { ...totals, name: '(total)' }];
  const sections = [
    formatTable(rows, {
      bridge: (row) => row.name,
      role: (row) => ('role' in row ? row.role : null),
      neighbors: (row) => ('neighbors' in row ? row.neighbors : null),
      lsps: (row) => row.lsps,
      'lsp-bytes': (row) => row.lspBytes,
      rows: (row) => row.rows,
      ...pduColumns(totals.pdus),
    }),
    problems.map(({ bridge, problem }) => printable(`Problem at ${bridge}: ${problem}`)).join('\n'),
    [
      `${topology}, seed ${seed}: ${totals.full} Full IS, ${totals.s2is} S2IS, ` +
        `${totals.bridges - totals.full - totals.s2is} stopped.`,
      ...keptFull.map((name) => `${name} is kept as a Full IS, because no bridge joined to it would be one.`),
    ].join('\n'),
    formatTable(steps, {
      step: (row) => row.step,
      'at-s': (row) => row.atMs / 1000,
      'converged-in': convergence,
      islands: (row) => row.islands,
      ...pduColumns(totals.pdus),
    }),
  ];
  return sections.filter((section) => section !== '').join('\n\n');
}

function convergence({ outcome, convergenceMs }: StepReport): string {
  return convergenceMs === null ? outcome.replace('-', ' ') : `${convergenceMs.toFixed(1)} ms`.padStart(12);
}
