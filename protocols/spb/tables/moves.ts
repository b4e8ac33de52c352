import type { Bridge } from '../../../bridge/bridge.ts';
import type { MoveRow } from '../../../bridge/tables/shapes.ts';
import { ZERO_MAC } from '../../../codec/mac.ts';
import type { Instant } from '../../../forwarding/time.ts';
import { algorithmsOf } from '../config/algorithms.ts';
import { waitingFor } from '../migration/words.ts';

/** This bridge's services that are on their way to another B-VID. */
export function moves({ config, moves: { active }, isis: { role } }: Bridge, now: Instant): MoveRow[] {
  return [...active.values()]
    .sort((a, b) => a.isid - b.isid)
    .map((move) => {
      const { isid, from, to, stage, since, verdict } = move;
      const systemId = verdict === undefined || verdict.note.bridge === ZERO_MAC ? null : verdict.note.bridge;
      const bridge = systemId && (role.nameOf(systemId) ?? systemId);
      const age = Math.floor((now - since) / 1000);
      return {
        isid,
        from,
        to,
        stage,
        age,
        bridge,
        systemId,
        waitsFor: waitingFor(move, bridge ?? 'this bridge', algorithmsOf(config)),
      };
    });
}
