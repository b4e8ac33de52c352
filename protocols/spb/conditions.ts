/** What is wrong between bridges, in words that serve a running bridge and `spbd check` alike. */
import type { Problem } from '../../bridge/problem.ts';
import type { Mac } from '../../codec/mac.ts';
import { SPB_PROBLEMS } from './problems.ts';

interface Rival {
  readonly name: string | undefined;
  readonly systemId: Mac;
}

const label = ({ name = 'another bridge', systemId }: Rival): string => `${name} (${systemId})`;

export const sourceIdClash = (sourceId: number, rival: Rival, wins: boolean): Problem =>
  SPB_PROBLEMS['source-id-clash'](
    `source-id ${sourceId} is configured both here and on ${label(rival)}, so ${wins ? 'that' : 'this'} bridge can ` +
      'send no multicast. Change or remove one of the two.',
  );

/** `vid` is the loser's Base VID. */
export const spvidClash = (spvid: number, rival: Rival, wins: boolean, vid: number): Problem =>
  SPB_PROBLEMS['spvid-unavailable'](
    `spvid ${spvid} is configured both here and on ${label(rival)}, so ${wins ? 'that' : 'this'} bridge can send ` +
      `nothing into VID ${vid}. Change or remove one of the two.`,
  );

export const spvidShortage = ({ first, last }: { first: number; last: number }, vid: number): Problem =>
  SPB_PROBLEMS['spvid-unavailable'](
    `spvid-pool ${first}-${last} has no SPVID left, so this bridge can send nothing into VID ${vid}. Widen the pool, ` +
      'or give "spvid: none" to bridges that have no service there.',
  );

export const spvidOutsidePool = (
  spvid: number,
  { first, last }: { first: number; last: number },
  vid: number,
): Problem =>
  SPB_PROBLEMS['spvid-unavailable'](
    `Our adopter allocates SPVID ${spvid}, outside our spvid-pool ${first}-${last}, so this bridge can send nothing ` +
      `into VID ${vid}. Give both the same pool.`,
  );

export const orphan = (cause: string): Problem => SPB_PROBLEMS.orphan(`This S2IS is an orphan: ${cause}.`);

/** Why an S2IS refuses a neighbor, given the other ports on which it has one. */
export const thirdNeighbor = (others: readonly string[]): string | undefined =>
  others.length < 2
    ? undefined
    : `it would be a third IS neighbor, and this bridge has role s2is with neighbors on ${others.join(' and ')}: ` +
      'set role to auto or full, or remove a link';
