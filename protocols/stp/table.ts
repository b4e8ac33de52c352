import { z } from 'zod';
import type { Tally } from '../../bridge/baselines.ts';
import { count } from '../../bridge/tables/shapes.ts';
import { listTable } from '../../bridge/tables/table.ts';
import type { Port } from '../../forwarding/port.ts';
import type { Instant } from '../../forwarding/time.ts';
import type { Boundary, Site } from './boundary.ts';
import { STATES } from './root-port.ts';
import { formatId } from './vector.ts';

const StpRow = z.object({
  port: z.string(),
  state: z.enum(STATES).describe('In any but "forwarding", the port discards'),
  opensIn: count.nullable().describe('Seconds until a waiting port forwards with no agreement'),
  protocol: z.enum(['rstp', 'stp']),
  root: z.string().describe('The root that this port names'),
  cutOff: z.boolean().describe("It leads to no other bridge of its services, and so does not name the fabric's root"),
  neighbor: z.string().nullable().describe('The bridge ID in the last BPDU'),
  neighborRole: z.string().nullable().describe("The role of the site's port, as last heard"),
  steady: z.boolean().describe('The uplink is known to be in use, so a topology change now would lie inside the site'),
  moves: count.describe('Times that it has had its services flushed'),
  inside: count.describe('BPDUs whose topology change flushed nothing'),
  sent: count,
  received: count,
});

type StpRow = z.infer<typeof StpRow>;

const tallyOf = (
  port: Port,
  { tree, uplink }: Pick<Site, 'tree' | 'uplink'>,
): Tally<Record<'moves' | 'inside' | 'sent' | 'received', number>> => ({
  owner: tree,
  port,
  counts: { moves: uplink.moves, inside: uplink.inside, sent: tree.sent, received: tree.received },
});

const rows = ({ sites, core }: Boundary, now: Instant): StpRow[] =>
  [...sites].map(([port, { tree, uplink }]) => ({
    port: port.name,
    state: tree.state,
    opensIn: tree.state === 'waiting' ? Math.max(0, Math.ceil((tree.stateEndsAt - now) / 1000)) : null,
    protocol: tree.legacy ? 'stp' : 'rstp',
    root: formatId(tree.vector.root),
    cutOff: tree.standing !== 'joined',
    neighbor: tree.heard === undefined ? null : formatId(tree.heard.bridge),
    neighborRole: tree.siteRole ?? null,
    steady: now >= uplink.steadyAt,
    ...core.baselines.since(tallyOf(port, { tree, uplink })),
  }));

export const stpTable = listTable({
  name: 'stp',
  row: StpRow,
  read: rows,
  tallies: ({ sites }) => [...sites].map(([port, site]) => tallyOf(port, site)),
  empty: 'No customer port has "stp: root".',
  columns: {
    port: (row) => row.port,
    state: (row) => (row.opensIn === null ? row.state : `${row.state} ${row.opensIn}s`),
    protocol: (row) => row.protocol,
    root: (row) => (row.cutOff ? `${row.root} (cut off)` : row.root),
    neighbor: (row) => row.neighbor,
    role: (row) => row.neighborRole,
    moves: (row) => row.moves,
    inside: (row) => row.inside,
  },
});
