/** What `spbd clear` does to a bridge. */
import { parseMac } from '../codec/mac.ts';
import { listSome } from '../codec/text.ts';
import type { Port } from '../forwarding/port.ts';
import type { Instant } from '../forwarding/time.ts';
import type { Bridge } from './bridge.ts';
import { quote, suggest } from './config/faults.ts';
import { ConflictError, NotFoundError } from './errors.ts';
import { portNamed } from './names.ts';
import { tablesOf } from './tables/index.ts';
import { neighbors } from './tables/neighbors.ts';
import type { NeighborRow } from './tables/shapes.ts';

const MOST_PORTS_TOLD = 8;

export type ClearedAdjacency = Pick<NeighborRow, 'port' | 'systemId' | 'name' | 'protocols'>;

/** With no `names`, all counters, those of no port included. Returns the names of the ports. */
export function clearCounters(bridge: Bridge, names: readonly string[] | undefined, now: Instant): string[] {
  const { core, protocols } = bridge;
  const ports = new Set(names?.flatMap((name) => portsNamed(bridge, name)) ?? bridge.ports.values());
  // Or what the kernel has counted so far would turn up afterwards.
  core.host.collectCounters?.();
  for (const tally of tablesOf(protocols.modules).flatMap((table) => table.tallies?.(bridge) ?? []))
    if (names === undefined || (tally.port && ports.has(tally.port))) core.baselines.clear(tally);
  for (const port of ports) core.baselines.portsClearedAt.set(port, now);
  if (names === undefined) core.baselines.clearedAt = now;
  const cleared = [...ports].map(({ name }) => name);
  const what = names === undefined ? 'all counters' : `the counters of ${listSome(cleared, MOST_PORTS_TOLD)}`;
  const port = names && cleared.length === 1 ? cleared[0] : undefined;
  core.report(now, 'info', 'counters-cleared', `An operator has cleared ${what}`, port);
  return cleared;
}

/** A LAG's name stands for all its members. */
function portsNamed(bridge: Bridge, typed: string): Port[] {
  const members = [...bridge.ports.values()].filter(({ lag }) => lag?.name === typed);
  return members.length > 0 ? members : [portNamed(bridge, typed)];
}

/** Takes down every adjacency on a port, or else every one with a neighbor. Hellos then form them again. */
export function clearAdjacencies(bridge: Bridge, typed: string, now: Instant): ClearedAdjacency[] {
  const rows = neighborsNamed(bridge, typed, now);
  const live = rows.filter(({ port, systemId }) =>
    bridge.protocols
      .neighborsOn(bridge.ports.get(port)!, now)
      .some((each) => each.systemId === systemId && each.state !== 'down'),
  );
  if (live.length === 0) {
    const [{ name, systemId, port, problem }] = rows;
    throw new ConflictError(`${name ?? systemId} on ${port} is down already${problem ? `: ${problem}` : ''}.`);
  }
  return live.map(({ port, systemId, name, protocols }) => {
    const message = `An operator has cleared the adjacency with ${name ?? systemId}`;
    bridge.core.report(now, 'info', 'adjacency-cleared', message, port);
    for (const protocol of bridge.protocols.all) protocol.clearAdjacency?.(bridge.ports.get(port)!, systemId, now);
    return { port, systemId, name, protocols };
  });
}

function neighborsNamed(bridge: Bridge, typed: string, now: Instant): NeighborRow[] {
  const all = neighbors(bridge, now);
  const port = bridge.ports.get(typed);
  const address = parseMac(typed);
  const rows = all.filter((row) => (port ? row.port === typed : row.name === typed || row.systemId === address));
  if (rows.length > 0) return rows;
  if (port?.kind === 'customer') throw new ConflictError(`${typed} is a customer port, and so has no adjacency.`);
  if (port)
    throw new ConflictError(`No neighbor has been heard on ${typed}. "spbd show neighbors" lists those that have.`);
  const known = new Set(all.flatMap(({ port, name, systemId }) => [port, name ?? systemId]));
  const mend = known.size > 0 ? suggest(typed, [...known]) : 'It has heard no neighbor at all.';
  throw new NotFoundError(`This bridge has no port or neighbor ${quote(typed)}. ${mend}`);
}
