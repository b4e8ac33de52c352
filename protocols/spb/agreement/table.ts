import { z } from 'zod';
import { count, mac, name } from '../../../bridge/tables/shapes.ts';
import { listTable } from '../../../bridge/tables/table.ts';
import type { Spb } from '../spb.ts';
import { AGREEMENT_STATES } from './handshake.ts';

export const AgreementRow = z.object({
  port: z.string(),
  systemId: mac,
  name,
  state: z.enum(AGREEMENT_STATES),
  held: count.describe('Entries of trees that wait for a match on this port'),
  digest: z.string().nullable().describe('Ours; null while entries are being computed, or agreement is off'),
  neighborDigest: z.string().nullable(),
});
export type AgreementRow = z.infer<typeof AgreementRow>;

function agreements({ role }: Spb): AgreementRow[] {
  const { agreement } = role;
  if (agreement === undefined) return [];
  const held = agreement.gate.heldByPort();
  return agreement.neighbors.map(({ circuit: { port, adjacency }, state, theirDigest }) => ({
    port: port.name,
    systemId: adjacency!.systemId,
    name: role.nameOf(adjacency!.systemId) ?? null,
    state,
    held: held.get(port.name) ?? 0,
    digest: agreement.digest ?? null,
    neighborDigest: theirDigest ?? null,
  }));
}

export const agreementTable = listTable({
  name: 'agreement',
  row: AgreementRow,
  read: agreements,
  empty: 'This bridge has no SPB neighbor, or is an S2IS, which relies on the ingress check alone.',
  columns: {
    port: (row) => row.port,
    neighbor: (row) => row.name ?? row.systemId,
    state: (row) => row.state,
    held: (row) => row.held,
    'our digest': (row) => row.digest?.slice(-8) ?? null,
    theirs: (row) => row.neighborDigest?.slice(-8) ?? null,
  },
});
