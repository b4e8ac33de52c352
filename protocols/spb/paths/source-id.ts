import { createHash } from 'node:crypto';
import { macBytes, type Mac } from '../../../codec/mac.ts';
import { outranks, type Claim } from './claims.ts';
import { Graph } from './graph.ts';
import type { BridgeAdvert, Network } from './network.ts';

const MAX_SOURCE_ID = 0xfffff;

const claimOf = (bridge: BridgeAdvert): Claim => ({ bridge, automatic: bridge.sourceIdAutomatic });

/**
 * Who holds each SPSourceID among the bridges that links join to `self`; only a holder roots multicast trees. Overload
 * plays no part, or the bridges on either side of an overloaded one could each find a different winner.
 */
export function sourceIdHolders(network: Network, self: Mac, graph = new Graph(network)): Map<number, BridgeAdvert> {
  return holdersAmong(joinedTo(network, self, graph));
}

export function joinedTo(network: Network, self: Mac, graph: Graph): BridgeAdvert[] {
  const start = graph.nodeOf(self);
  return start === undefined ? [] : graph.component(start).map((node) => network.get(graph.systemIds[node])!);
}

function holdersAmong(bridges: readonly BridgeAdvert[]): Map<number, BridgeAdvert> {
  const holders = new Map<number, BridgeAdvert>();
  for (const bridge of bridges) {
    const conflict = holders.get(bridge.sourceId);
    const wins = !conflict || outranks(claimOf(bridge), claimOf(conflict));
    if (bridge.sourceId !== 0 && wins) holders.set(bridge.sourceId, bridge);
  }
  return holders;
}

/** The low 20 bits of the system ID, unless they are 0, which means "none". */
export function defaultSourceId(systemId: Mac): number {
  return macBytes(systemId).readUInt32BE(2) & MAX_SOURCE_ID || freeSourceId(systemId, new Map());
}

/** Starts from a hash of the whole system ID, so that bridges that lose one value together do not meet again. */
function freeSourceId(systemId: Mac, taken: ReadonlyMap<number, unknown>): number {
  let value = (createHash('sha256').update(systemId).digest().readUInt32BE() % MAX_SOURCE_ID) + 1;
  while (taken.has(value)) value = (value % MAX_SOURCE_ID) + 1;
  return value;
}

/** `sourceId` is always the value to use from now on. */
export type SourceIdVerdict =
  | { readonly action: 'keep' | 'take'; readonly sourceId: number }
  /** Both were configured, so only an operator can mend it. `sourceId` is 0 if the other bridge wins. */
  | { readonly action: 'clash'; readonly sourceId: number; readonly with: Mac };

/** What a bridge should do about its SPSourceID. `inUse` is 0 or undefined while it has none. */
export function decideSourceId(
  network: Network,
  self: Mac,
  { configured, inUse }: { readonly configured?: number; readonly inUse?: number },
): SourceIdVerdict {
  const wanted = configured || inUse || defaultSourceId(self);
  const granted = { action: configured || inUse ? 'keep' : 'take', sourceId: wanted } as const;
  const isOther = (bridge: BridgeAdvert): boolean => bridge.systemId !== self;
  const own = network.get(self);
  // Nearly always nobody else claims the value, and no graph need be built.
  if (!own || ![...network.values()].some((bridge) => bridge.sourceId === wanted && isOther(bridge))) return granted;

  const others = holdersAmong(joinedTo(network, self, new Graph(network)).filter(isOther));
  const conflict = others.get(wanted);
  if (!conflict) return granted;
  const wins = outranks({ bridge: own, automatic: !configured }, claimOf(conflict));
  if (configured) {
    return conflict.sourceIdAutomatic
      ? granted
      : { action: 'clash', sourceId: wins ? wanted : 0, with: conflict.systemId };
  }
  // A bridge with no value yet has no trees to lose, so it leaves the other's alone.
  return wins && inUse ? granted : { action: 'take', sourceId: freeSourceId(self, others) };
}

/** Gives every bridge the value that `decideSourceId` would bring it to, in one pass over each joined part. */
export function settleSourceIds(network: Map<Mac, BridgeAdvert>): void {
  const graph = new Graph(network);
  const parts = new Map<Mac, Map<number, BridgeAdvert>>();
  for (const [self, bridge] of network) {
    if (!parts.has(self)) {
      const joined = joinedTo(network, self, graph);
      const holders = holdersAmong(joined);
      for (const { systemId } of joined) parts.set(systemId, holders);
    }
    const holders = parts.get(self);
    if (holders === undefined || holders.get(bridge.sourceId) === bridge) continue;
    const loser = { ...bridge, sourceId: bridge.sourceIdAutomatic ? freeSourceId(self, holders) : 0 };
    network.set(self, loser);
    holders.set(loser.sourceId, loser);
  }
}
