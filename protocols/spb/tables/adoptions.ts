import { listTable } from '../../../bridge/tables/table.ts';
import type { Spb } from '../spb.ts';
import { AdoptionRow } from './shapes.ts';

/** On a Full IS, the S2ISs that it adopts. On an S2IS, one row for itself. */
function adoptions({ role, adoptionsNeeded }: Spb): AdoptionRow[] {
  return adoptionsNeeded
    .sort((a, b) => (a.s2is < b.s2is ? -1 : 1))
    .map(({ s2is, adopter, port, problem, ...rest }) => ({
      systemId: s2is,
      name: role.nameOf(s2is) ?? null,
      adopter: adopter ?? null,
      adopterName: (adopter && role.nameOf(adopter)) ?? null,
      port: port ?? null,
      ...rest,
      problem: problem ?? null,
    }));
}

export const adoptionsTable = listTable({
  name: 'adoptions',
  row: AdoptionRow,
  read: adoptions,
  empty: 'This bridge adopts no S2IS.',
  columns: {
    S2IS: (row) => row.name,
    'system ID': (row) => row.systemId,
    adopter: (row) => row.adopterName ?? row.adopter,
    port: (row) => row.port,
    state: (row) => row.state,
    table: (row) => row.table,
    rows: (row) => row.rows,
    problem: (row) => row.problem,
  },
});
