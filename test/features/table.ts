/** docs/reference/features.md, as data. */
import { readFileSync } from 'node:fs';

export const PAGE = 'docs/reference/features.md';
export const MODES = ['spbm', 'spbv', 'static', 'fastpath', 'fastpath-trees'];

const cellsOf = (line) =>
  line
    .split('|')
    .slice(1, -1)
    .map((cell) => cell.replaceAll('`', '').trim());

/** The rows of every table whose first heading is `heading`: each has its `name`, and a cell for each column. */
export function rowsUnder(heading) {
  const page = readFileSync(new URL(`../../${PAGE}`, import.meta.url), 'utf8');
  return [...page.matchAll(/(?:^\|.*\n)+/gm)].flatMap(([table]) => {
    const [[first, ...columns], , ...rows] = table.trimEnd().split('\n').map(cellsOf);
    if (first !== heading) return [];
    return rows.map(([name, ...cells]) => ({
      name,
      ...Object.fromEntries(columns.map((each, at) => [each, cells[at]])),
    }));
  });
}

/** The mode in which the columns of the role and the datapaths are tried. */
export const homeOf = (row) =>
  ['spbm', 'static', 'fastpath', 'fastpath-trees', 'spbv'].find((mode) => row[mode] === 'yes');

/** Each cell of the row that is about a mode or a role, with the network that it is tried in. */
export const cellsOfModesAndRoles = (row) => [
  ...MODES.map((mode) => ({ column: mode, cell: row[mode], mode, s2is: false })),
  { column: 'S2IS', cell: row.S2IS, mode: homeOf(row), s2is: true },
];
