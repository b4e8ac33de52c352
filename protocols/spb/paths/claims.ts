/** Which of two bridges keeps an SPSourceID or an SPVID that both announce. */
import { compareBridgeIds, type BridgeId } from '../../../forwarding/bridge-id.ts';

export interface Claim<Bridge = BridgeId> {
  readonly bridge: Bridge;
  readonly automatic: boolean;
}

/** An operator's choice beats an automatic one, which can move; then the lower BridgeID wins. */
export function outranks(one: Claim, other: Claim): boolean {
  return one.automatic === other.automatic ? compareBridgeIds(one.bridge, other.bridge) < 0 : other.automatic;
}
