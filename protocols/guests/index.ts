/** Customer ports that are patterns, such as `tap*`, for virtual machines and containers that come and go. */
import { warnAt, type Plan, type Warning } from '../../bridge/foresight.ts';
import { counter, gauge, one, type Series } from '../../bridge/metrics.ts';
import { plannedInterfaces } from '../../bridge/planned-mtus.ts';
import type { ProtocolModule } from '../../bridge/protocol.ts';
import { guestKeys, patternsOf } from './config.ts';
import { Guests } from './guests.ts';
import { GUEST_PROBLEMS, limitProblem, place, STATES } from './placement.ts';
import { guestsTable } from './table.ts';

const byState: Series<Guests> = {
  labels: ['pattern', 'state'],
  read: ({ terms, placements }) =>
    terms.patterns.flatMap((pattern) => {
      const own = placements.filter((each) => each.pattern === pattern);
      return STATES.map((state) => [own.filter((each) => each.state === state).length, pattern, state] as const);
    }),
};

const foresee = (plan: Plan): Warning[] =>
  plan.bridges.flatMap((bridge) => {
    const { ports, services, guestLimit: limit } = bridge.config;
    const patterns = patternsOf(bridge.config);
    if (patterns.length === 0) return [];
    const named = new Set([...ports, ...services.flatMap((each) => each.ports)].map((port) => port.interface));
    const placements = place({ patterns, named, limit }, plannedInterfaces(plan, bridge), new Set());
    const problem = limitProblem(placements, limit);
    return problem ? warnAt(bridge, problem) : [];
  });

export const guests: ProtocolModule<Guests> = {
  name: 'guests',
  config: guestKeys,
  tables: [guestsTable],
  // prettier-ignore
  metrics: [
    gauge('guests', 'Interfaces that match a pattern, by their state in "spbd show guests".', byState),
    counter('guest_arrivals_total', 'Interfaces that a pattern has taken.', one(({ arrivals }) => arrivals)),
  ],
  problems: GUEST_PROBLEMS,
  foresee,
  create: (core) => new Guests(core),
};
