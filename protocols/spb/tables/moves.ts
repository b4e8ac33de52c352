import { listTable } from '../../../bridge/tables/table.ts';
import { wholeSeconds } from '../../../bridge/tables/time.ts';
import { ZERO_MAC } from '../../../codec/mac.ts';
import type { Instant } from '../../../forwarding/time.ts';
import { algorithmsOf } from '../config/algorithms.ts';
import { waitingFor } from '../migration/words.ts';
import type { Spb } from '../spb.ts';
import { MoveRow } from './shapes.ts';

/** This bridge's services that are on their way to another B-VID. */
function moves({ core: { config }, migrations: { active }, role }: Spb, now: Instant): MoveRow[] {
  return [...active.values()]
    .sort((a, b) => a.isid - b.isid)
    .map((migration) => {
      const { isid, from, to, stage, since, verdict } = migration;
      const systemId = verdict === undefined || verdict.tlv.bridge === ZERO_MAC ? null : verdict.tlv.bridge;
      const bridge = systemId && (role.nameOf(systemId) ?? systemId);
      const age = wholeSeconds(now - since);
      return {
        isid,
        from,
        to,
        stage,
        age,
        bridge,
        systemId,
        waitsFor: waitingFor(migration, bridge ?? 'this bridge', algorithmsOf(config)),
      };
    });
}

export const movesTable = listTable({
  name: 'moves',
  row: MoveRow,
  read: moves,
  empty: 'No service of this bridge is moving.',
  columns: {
    'I-SID': (row) => row.isid,
    from: (row) => row.from,
    to: (row) => row.to,
    stage: (row) => row.stage,
    'waits for': (row) => row.waitsFor,
  },
});
