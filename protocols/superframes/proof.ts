/** What shows that two ports are the two ends of one veth. */
import { isDeepStrictEqual } from 'node:util';
import type { Offer } from '../../codec/superframes.ts';

/** A veth as the kernel describes it to the bridge at its `near` end. */
export interface Veth extends Pick<Offer, 'bootId' | 'namespace' | 'near' | 'far'> {
  /** Both ends are in one network namespace. */
  readonly isLocal: boolean;
}

/**
 * Why the offer's sender is not at the far end. Indexes are unique only within a namespace, and a kernel does not tell
 * a process the name of another's. It does describe the far end wherever that lies, so the address stands in for it.
 */
export function flawInProof(ours: Veth, theirs: Offer): string | undefined {
  if (theirs.bootId !== ours.bootId) return 'the neighbor runs on another kernel';
  const isOneVeth =
    ours.isLocal === (theirs.namespace === ours.namespace) &&
    isDeepStrictEqual([theirs.near, theirs.far], [ours.far, ours.near]);
  return isOneVeth ? undefined : 'the neighbor is not at the other end of this veth';
}
