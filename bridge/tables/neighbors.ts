/** One row for each port on which a bridge has been heard, by however many protocols; on a segment, for each bridge. */
import type { Instant } from '../../forwarding/time.ts';
import type { Bridge } from '../bridge.ts';
import { span } from './format.ts';
import { NeighborRow } from './shapes.ts';
import { listTable } from './table.ts';
import { wholeSeconds } from './time.ts';

export function neighbors(bridge: Bridge, now: Instant): NeighborRow[] {
  return [...bridge.ports.values()].flatMap((port) => {
    const heard = bridge.protocols.neighborsOn(port, now);
    const rows = port.lan ? heard : [merged(heard) ?? []].flat();
    const failure = bridge.core.authenticator.failureOn(port, now);
    if (failure === undefined) return rows;
    const { problem, speaker, protocol, since } = failure;
    const blamed = rows.find(({ systemId }) => !port.lan || systemId === (speaker ?? systemId));
    if (blamed !== undefined) return rows.map((row) => (row === blamed ? { ...row, problem } : row));
    if (speaker === undefined) return rows;
    const stranger = { systemId: speaker, name: null, since: wholeSeconds(now - since), holdTime: 0 };
    return [...rows, { port: port.name, ...stranger, state: 'down', problem, protocols: [protocol] }];
  });
}

/** The state is that of the first protocol. Each may have a problem of its own. */
function merged(rows: readonly NeighborRow[]): NeighborRow | undefined {
  const problem = rows.flatMap((row) => row.problem ?? []).join('; ') || null;
  return rows.length > 0 ? { ...rows[0], protocols: rows.flatMap(({ protocols }) => protocols), problem } : undefined;
}

export const neighborsTable = listTable({
  name: 'neighbors',
  row: NeighborRow,
  read: neighbors,
  empty: 'No neighbors have been heard.',
  columns: {
    port: (row) => row.port,
    name: (row) => row.name,
    'system ID': (row) => row.systemId,
    state: (row) => row.state,
    for: (row) => span(row.since),
    hold: (row) => span(row.holdTime),
    problem: (row) => row.problem,
  },
});
