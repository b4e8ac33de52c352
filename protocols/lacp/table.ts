import { z } from 'zod';
import type { Tally } from '../../bridge/baselines.ts';
import { count } from '../../bridge/tables/shapes.ts';
import { listTable } from '../../bridge/tables/table.ts';
import { stateNames } from '../../codec/lacp.ts';
import type { Aggregator } from './aggregator.ts';
import type { Lacp } from './lacp.ts';
import type { Member } from './member.ts';

const MemberRow = z.object({
  port: z.string(),
  state: z.enum(['down', 'no-partner', 'miscabled', 'held', 'waiting', 'collecting', 'distributing']),
  partner: z.string().nullable().describe('The LACP system at the other end'),
  partnerKey: count.nullable(),
  partnerPort: count.nullable(),
  partnerState: z.array(z.string()),
  sent: count,
  received: count,
});

const LagRow = z.object({
  name: z.string(),
  id: count.nullable(),
  mode: z.enum(['active-active', 'active-standby']),
  state: z.enum(['up', 'standby', 'joining', 'isolated', 'mismatch', 'down']).describe('On this bridge'),
  system: z.string().describe('Our LACP system'),
  partner: z.string().nullable().describe("The site's LACP system"),
  floods: z.boolean().describe('This bridge delivers floods to the site'),
  twin: z.string().nullable().describe('The other bridge, while it is in reach'),
  twinReady: z.boolean().describe('It serves the site, or could at once'),
  members: z.array(MemberRow),
});

export type LagRow = z.infer<typeof LagRow>;

function memberState(aggregator: Aggregator, member: Member): z.infer<typeof MemberRow>['state'] {
  if (!member.port.hasCarrier) return 'down';
  if (member.partner === undefined) return 'no-partner';
  if (!aggregator.selects(member)) return 'miscabled';
  if (!member.sync) return 'held';
  return member.distributing ? 'distributing' : member.collecting ? 'collecting' : 'waiting';
}

function stateOf({ lag, pairing }: Aggregator): LagRow['state'] {
  if (lag.up || pairing === undefined) return lag.up ? 'up' : 'down';
  if (pairing.isolated) return 'isolated';
  if (pairing.yields) return 'mismatch';
  if (!pairing.state.admitted) return 'joining';
  return pairing.state.ready && !pairing.state.designated ? 'standby' : 'down';
}

const tallyOf = (member: Member): Tally<Record<'sent' | 'received', number>> => ({
  owner: member,
  port: member.port,
  counts: { sent: member.sent, received: member.received },
});

const rows = ({ aggregators, core }: Lacp): LagRow[] =>
  [...aggregators.values()].map((aggregator) => {
    const { lag, pairing, partner, system, members } = aggregator;
    const twin = pairing?.twin;
    return {
      name: lag.name,
      id: lag.spec.id ?? null,
      mode: lag.spec.mode,
      state: stateOf(aggregator),
      system,
      partner: partner?.system ?? null,
      floods: lag.up && lag.floods,
      twin: twin ? (core.peers.nameOf(twin.bridge.systemId) ?? twin.bridge.systemId) : null,
      twinReady: twin?.report.ready ?? false,
      members: [...members.values()].map((member) => ({
        port: member.port.name,
        state: memberState(aggregator, member),
        partner: member.heard?.actor.system ?? null,
        partnerKey: member.heard?.actor.key ?? null,
        partnerPort: member.heard?.actor.port ?? null,
        partnerState: stateNames(member.heard?.actor.state ?? 0),
        ...core.baselines.since(tallyOf(member)),
      })),
    };
  });

export const lagsTable = listTable({
  name: 'lags',
  row: LagRow,
  read: rows,
  tallies: ({ aggregators }) => [...aggregators.values()].flatMap(({ members }) => [...members.values()].map(tallyOf)),
  empty: 'No LAGs.',
  columns: {
    LAG: (row) => row.name,
    id: (row) => row.id,
    mode: (row) => (row.id === null ? null : row.mode),
    state: (row) => row.state,
    members: (row) => row.members.map(({ port, state }) => `${port} ${state}`).join(', '),
    partner: (row) => row.partner,
    twin: (row) => row.twin && `${row.twin}${row.twinReady ? '' : ' (not ready)'}`,
    floods: (row) => (row.floods ? 'yes' : 'no'),
  },
});
