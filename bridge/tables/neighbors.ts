/** One row for each port on which a bridge has been heard, by however many protocols. */
import type { Instant } from '../../forwarding/time.ts';
import type { Bridge } from '../bridge.ts';
import { span } from './format.ts';
import { NeighborRow } from './shapes.ts';
import { listTable } from './table.ts';
import { wholeSeconds } from './time.ts';

export function neighbors(bridge: Bridge, now: Instant): NeighborRow[] {
  return [...bridge.ports.values()].flatMap((port) => {
    const row = merged(bridge.protocols.neighborsOn(port, now));
    const failure = bridge.core.authenticator.failureOn(port, now);
    if (failure === undefined) return row ?? [];
    const { problem, speaker, protocol, since } = failure;
    if (row !== undefined) return { ...row, problem };
    if (speaker === undefined) return [];
    const stranger = { systemId: speaker, name: null, since: wholeSeconds(now - since), holdTime: 0 };
    return { port: port.name, ...stranger, state: 'down', problem, protocols: [protocol] };
  });
}

/** The state is that of the first protocol. */
function merged(rows: readonly NeighborRow[]): NeighborRow | undefined {
  const problem = rows.find((row) => row.problem !== null)?.problem ?? null;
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
