import { z } from 'zod';
import type { Bridge } from '../bridge.ts';
import { problemsOf } from '../problems.ts';
import { listTable } from './table.ts';

const ProblemRow = z.object({
  code: z.string().describe('Stable, for scripts and alerts'),
  port: z.string().nullable(),
  message: z.string().describe('The cause, and then the mend'),
});

export const problemsTable = listTable({
  name: 'problems',
  row: ProblemRow,
  read: (bridge: Bridge, now) =>
    problemsOf(bridge, now).map(({ code, port, message }) => ({ code, port: port?.name ?? null, message })),
  empty: 'No problems.',
  columns: { code: (row) => row.code, port: (row) => row.port, problem: (row) => row.message },
});
