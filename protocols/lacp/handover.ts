/** A restart is shorter than LACP's timeout, so neither the site nor the twin need hear of it. */
import { z } from 'zod';
import { HandoverPart } from '../../bridge/handover.ts';
import type { Instant } from '../../forwarding/time.ts';
import type { Aggregator } from './aggregator.ts';

const word = z.int().min(0).max(0xffff);
const serial = z.int().min(0).max(0xffffffff);
const mac = z.string().regex(/^([0-9a-f]{2}:){5}[0-9a-f]{2}$/);
const party = z.object({
  systemPriority: word,
  system: mac,
  key: word,
  portPriority: word,
  port: word,
  state: word.max(0xff),
});

const lagState = z.object({
  name: z.string(),
  place: z.int(),
  key: word.max(0xfff),
  pairing: z
    .object({
      side: word.max(2),
      serial,
      ready: z.boolean(),
      designated: z.boolean(),
      admitted: z.boolean(),
      twinGoesOn: z.boolean(),
      staleSerial: serial,
    })
    .optional(),
  announcement: z
    .object({
      report: z.object({
        id: word,
        standby: z.boolean(),
        ready: z.boolean(),
        designated: z.boolean(),
        side: word.max(2),
        serial,
        echo: serial,
        services: serial,
        partner: mac,
        partnerKey: word,
      }),
      addresses: z.array(z.object({ vid: word.max(4094), bMac: mac })).readonly(),
    })
    .optional(),
  members: z.array(
    z.object({ name: z.string(), number: word.max(15), heard: z.object({ actor: party, partner: party }).optional() }),
  ),
});
type LagState = z.infer<typeof lagState>;

export const LAGS = new HandoverPart('lags', 1, z.array(lagState));

export const stateOf = ({ lag, key, pairing, announcement, members }: Aggregator): LagState => ({
  name: lag.name,
  place: lag.place,
  key,
  pairing: pairing?.state,
  announcement,
  members: [...members.values()].map(({ port, number, heard, isSilent }) => ({
    name: port.name,
    number,
    heard: heard && !isSilent ? { actor: heard.actor, partner: heard.partner } : undefined,
  })),
});

/** Takes the state only if the LAG has the members that it had. */
export function restore(aggregator: Aggregator, state: LagState, now: Instant): void {
  const members = new Map([...aggregator.members.values()].map((member) => [member.port.name, member]));
  if (state.place !== aggregator.lag.place || members.size !== state.members.length) return;
  if (!state.members.every(({ name }) => members.has(name))) return;
  aggregator.key = state.key;
  aggregator.announcement = state.announcement;
  if (aggregator.pairing && state.pairing) aggregator.pairing.state = state.pairing;
  for (const { name, number, heard } of state.members)
    Object.assign(members.get(name)!, { number, heard: heard && { ...heard, at: now } });
}
