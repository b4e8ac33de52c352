import type { ProtocolModule } from '../../bridge/protocol.ts';
import { excused } from '../../bridge/tables/table.ts';
import { EtherType } from '../../codec/ethernet.ts';
import { STATION_ADDRESS } from '../../codec/fastpath/trees.ts';
import { IsisAddress } from '../../codec/isis/framing.ts';
import { isFastpathFrame, isOwnFrame } from '../../codec/own-frames.ts';
import { fastpathKeys } from './config.ts';
import { Fastpath } from './fastpath.ts';
import { foreseeFastpath } from './foresight.ts';
import { fastpathMetrics } from './metrics.ts';
import { FASTPATH_PROBLEMS } from './problems.ts';
import { hostPathsTable, locksTable } from './tables/host-paths.ts';
import { fastpathSummary, orderTable, turnsTable } from './tables/order.ts';
import { repairsTable } from './tables/repairs.ts';
import { treesTable } from './tables/trees.ts';

const lacking =
  (...modes: string[]) =>
  ({ core }: Fastpath): string | undefined =>
    core.config.vlans.some(({ mode }) => modes.includes(mode))
      ? undefined
      : `This bridge has no VLAN of mode ${modes.join(' or ')}, which is what this table is for.`;

export const fastpath: ProtocolModule<Fastpath> = {
  name: 'Fastpath',
  config: fastpathKeys,
  frames: [
    {
      ports: ['backbone'],
      destinations: Object.values(IsisAddress),
      payload: { etherType: EtherType.spbd },
      tagged: true,
      accepts: (frame) => isOwnFrame(frame) && isFastpathFrame(frame),
    },
    // The relay of the trees keeps these from customers, so the kernel must leave them to it.
    { inServices: STATION_ADDRESS },
  ],
  tables: [
    ...excused(lacking('fastpath', 'fastpath-trees'), orderTable, turnsTable),
    ...excused(lacking('fastpath'), locksTable, hostPathsTable),
    ...excused(lacking('fastpath-trees'), treesTable),
    ...excused(lacking('fastpath', 'fastpath-trees'), repairsTable),
  ],
  summary: fastpathSummary,
  metrics: fastpathMetrics,
  problems: FASTPATH_PROBLEMS,
  foresee: foreseeFastpath,
  create: (core) => new Fastpath(core),
};
