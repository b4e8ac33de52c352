import type { Mac } from '../codec/mac.ts';

export interface BridgeId {
  readonly priority: number;
  readonly systemId: Mac;
}

/** Negative if `a` is the lower, and so the better. */
export function compareBridgeIds(a: BridgeId, b: BridgeId): number {
  return a.priority - b.priority || (a.systemId === b.systemId ? 0 : a.systemId < b.systemId ? -1 : 1);
}
