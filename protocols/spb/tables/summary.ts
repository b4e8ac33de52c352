import type { z } from 'zod';
import type { SummaryPart } from '../../../bridge/tables/table.ts';
import { speaksIsis } from '../config/vlans.ts';
import type { Spb } from '../spb.ts';
import { databaseDigest, formatSourceId } from './database.ts';
import { SpbSummary } from './shapes.ts';

export const reachableBridges = ({ role }: Spb): number =>
  [...role.adverts.network.keys()].filter((systemId) => role.reach(systemId) !== undefined).length;

export const spbSummary: SummaryPart<Spb> = {
  fields: SpbSummary.shape,
  read: (spb): z.infer<typeof SpbSummary> => ({
    role: spb.role.name,
    area: spb.core.config.area,
    sourceId: spb.roles.sourceId.value,
    overload: spb.overloaded,
    bridges: reachableBridges(spb),
    lsps: spb.isis.update.database.size,
    databaseDigest: databaseDigest(spb),
    speaksIsis: speaksIsis(spb.core.config),
  }),
  // An older bridge does not say whether it speaks IS-IS.
  lines: ({ speaksIsis = true, ...bridge }) =>
    speaksIsis
      ? [
          ['Role', `${bridge.role}${bridge.overload ? ', overloaded' : ''}`],
          ['Area', bridge.area],
          ['SPSourceID', formatSourceId(bridge.sourceId)],
          ['Bridges', `${bridge.bridges} in reach`],
          ['LSPs', `${bridge.lsps}, ${bridge.settled ? 'settled' : 'changing'}, digest ${bridge.databaseDigest}`],
        ]
      : [],
};
