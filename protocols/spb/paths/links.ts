import { METRIC_UNUSABLE, type LinkAdvert } from './network.ts';

/** A link that both ends report. `senior` is the account of the bridge with the lower BridgeID. */
export interface Link {
  readonly senior: LinkAdvert;
  readonly junior: LinkAdvert;
  readonly cost: number;
}

/**
 * The one link that carries traffic between two bridges. RFC 6329 has no rule for parallel links. Were each end to
 * take its own lowest port they could take different ones, so both go by the senior bridge's circuit IDs.
 */
export function chooseLink(seniors: readonly LinkAdvert[], juniors: readonly LinkAdvert[]): Link | undefined {
  let best: Link | undefined;
  for (const [senior, junior] of pairEnds(seniors, juniors)) {
    // §11: both directions use the larger metric, or they could take different paths. 0 is no valid metric.
    const cost = Math.max(senior.metric, junior.metric, 1);
    if (cost >= METRIC_UNUSABLE) continue;
    if (!best || (cost - best.cost || seniorCircuit(senior, junior) - seniorCircuit(best.senior, best.junior)) < 0)
      best = { senior, junior, cost };
  }
  return best;
}

/** The junior has it from the three-way handshake. The senior's own account may give only a port identifier. */
const seniorCircuit = (senior: LinkAdvert, junior: LinkAdvert): number => junior.remoteId ?? senior.localId;

type Ends = readonly [senior: LinkAdvert, junior: LinkAdvert];

/** Matches the two bridges' accounts of the links between them. An end with no match is left out. */
export function pairEnds(seniors: readonly LinkAdvert[], juniors: readonly LinkAdvert[]): Ends[] {
  if (seniors.length === 1 && juniors.length === 1) {
    return mayPair(seniors[0], juniors[0]) ? [[seniors[0], juniors[0]]] : [];
  }

  const pairs: Ends[] = [];
  const freeSeniors = byLocalId(seniors);
  const freeJuniors = byLocalId(juniors);
  const pair = (senior: LinkAdvert | undefined, junior: LinkAdvert | undefined): void => {
    if (!senior || !junior || !mayPair(senior, junior)) return;
    pairs.push([senior, junior]);
    freeSeniors.delete(senior.localId);
    freeJuniors.delete(junior.localId);
  };
  if (canName(seniors, juniors))
    for (const senior of freeSeniors.values()) pair(senior, freeJuniors.get(senior.remoteId ?? -1));
  if (canName(juniors, seniors))
    for (const junior of freeJuniors.values()) pair(freeSeniors.get(junior.remoteId ?? -1), junior);
  // Nothing names the rest, so take a bridge's port identifiers to rise with its circuit IDs. It is a guess, but every
  // bridge makes the same one. Where ends are left over, those of the senior's lowest circuits are kept.
  const restOfJuniors = byRemoteId(freeJuniors);
  const restOfSeniors = freeSeniors.size > freeJuniors.size ? [...freeSeniors.values()] : byRemoteId(freeSeniors);
  restOfSeniors.forEach((senior, index) => pair(senior, restOfJuniors[index]));
  return pairs;
}

/** One port identifier may equal the circuit ID of another link by chance. They are believed only if all match. */
function canName(ends: readonly LinkAdvert[], others: readonly LinkAdvert[]): boolean {
  if (others.some(({ remoteId }) => remoteId !== undefined)) return true;
  const [named, known] = [new Set(ends.map((end) => end.remoteId)), new Set(others.map((end) => end.localId))];
  return ends.every(({ remoteId }) => known.has(remoteId ?? -1)) || others.every(({ localId }) => named.has(localId));
}

const byRemoteId = (ends: ReadonlyMap<number, LinkAdvert>): LinkAdvert[] =>
  [...ends.values()].sort((a, b) => (a.remoteId ?? 0) - (b.remoteId ?? 0));

/**
 * An end that gives no remote ID is known by a port identifier, which need not be the circuit ID that its neighbor
 * heard. So only two full accounts can contradict each other.
 */
function mayPair(one: LinkAdvert, other: LinkAdvert): boolean {
  if (one.remoteId === undefined || other.remoteId === undefined) return true;
  return one.remoteId === other.localId && other.remoteId === one.localId;
}

/** In ascending order. Of ends that share an ID, the cheapest stands. */
function byLocalId(ends: readonly LinkAdvert[]): Map<number, LinkAdvert> {
  const sorted = ends.toSorted((a, b) => a.localId - b.localId || b.metric - a.metric);
  return new Map(sorted.map((end) => [end.localId, end]));
}
