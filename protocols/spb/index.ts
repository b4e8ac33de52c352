import type { ProtocolModule } from '../../bridge/protocol.ts';
import { excused } from '../../bridge/tables/table.ts';
import { EtherType } from '../../codec/ethernet.ts';
import { IsisAddress, isIsis, OSI_SAP } from '../../codec/isis/framing.ts';
import { isFastpathFrame, isOwnFrame } from '../../codec/own-frames.ts';
import { agreementTable } from './agreement/table.ts';
import { ignoredBySpb } from './config/ignored.ts';
import { spbKeys } from './config/keys.ts';
import { foreseeSpb } from './foresight/warnings.ts';
import { segmentsTable } from './lan/table.ts';
import { spbMetrics } from './metrics.ts';
import { SPB_PROBLEMS } from './problems.ts';
import { foreseeNarrowRoutes, foreseeRoutes } from './routed/foresight.ts';
import { routedMetrics, routedPathsTable } from './routed/table.ts';
import { Spb } from './spb.ts';
import { adoptionsTable } from './tables/adoptions.ts';
import { databaseTable, nodesTable } from './tables/database.ts';
import { withoutIsis, withoutPaths } from './tables/excuses.ts';
import { movesTable } from './tables/moves.ts';
import { pathsTable, topologyTable, treeTable } from './tables/questions.ts';
import { spbSummary } from './tables/summary.ts';

const onBackbone = { ports: ['backbone'], destinations: Object.values(IsisAddress), tagged: true } as const;

export const spb: ProtocolModule<Spb> = {
  name: 'IS-IS',
  config: { ...spbKeys, ignored: ignoredBySpb },
  frames: [
    { ...onBackbone, payload: { llcSap: OSI_SAP }, accepts: isIsis },
    // Adoption, which is addressed and tagged as IS-IS is.
    {
      ...onBackbone,
      payload: { etherType: EtherType.spbd },
      accepts: (frame) => isOwnFrame(frame) && !isFastpathFrame(frame),
    },
  ],
  tables: [
    ...excused(
      withoutIsis,
      databaseTable,
      nodesTable,
      adoptionsTable,
      movesTable,
      topologyTable,
      agreementTable,
      segmentsTable,
    ),
    ...excused(withoutPaths, pathsTable, treeTable),
    routedPathsTable,
  ],
  summary: spbSummary,
  metrics: [...spbMetrics, ...routedMetrics],
  problems: SPB_PROBLEMS,
  foresee: (plan) => [...foreseeSpb(plan), ...foreseeRoutes(plan), ...foreseeNarrowRoutes(plan)],
  create: (core, now) => new Spb(core, now),
};
