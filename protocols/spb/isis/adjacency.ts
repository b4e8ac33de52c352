import type { ChainReport } from '../../../codec/isis/index.ts';
import type { Mac } from '../../../codec/mac.ts';
import type { Instant } from '../../../forwarding/time.ts';
import type { VlanAdvert } from '../paths/network.ts';

export type AdjacencyState = 'down' | 'initializing' | 'up';

/** The system at the other end of a circuit. It is remembered when it goes down, so that an operator can see why. */
export interface Adjacency {
  readonly systemId: Mac;
  /** Its extended circuit ID, which RFC 5303 §3.1 lets it leave out. */
  circuitId: number | undefined;
  /** From its LSP. Kept when that is purged, so that a bridge that has shut down can still be named. */
  name?: string;
  state: AdjacencyState;
  since: Instant;
  /** Whether SPB may use the link. An IP router is a neighbor, but no bridge. */
  speaksSpb: boolean;
  /** As its hellos list them, while SPB may use the link. */
  vlans?: readonly VlanAdvert[];
  /** What it says of the chain. A neighbor that says nothing is a Full IS. */
  chain?: ChainReport;
  /** RFC 8706 §3.2.2: it has asked to be left out of our LSP for now. */
  suppressed?: boolean;
  problem: string | undefined;
}

export const labelOf = ({ name, systemId }: Adjacency): string => (name ? `${name} (${systemId})` : systemId);

/** The three-way handshake, RFC 5303 §3.2. */
export function nextState(ours: AdjacencyState, theirs: AdjacencyState): AdjacencyState {
  if (theirs === 'down') return 'initializing';
  // It believes in an adjacency that we know nothing of. Our own hello, which says Down, will start it afresh.
  if (theirs === 'up' && ours === 'down') return 'down';
  return 'up';
}
