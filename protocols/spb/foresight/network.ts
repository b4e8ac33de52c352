/** The database that a topology's bridges would come to have. */
import type { BridgeConfig } from '../../../bridge/config/types.ts';
import type { Plan, PlannedEnd } from '../../../bridge/foresight.ts';
import type { Mac } from '../../../codec/mac.ts';
import { onceEach } from '../../../forwarding/unchanged.ts';
import { linkDataOf } from '../config/algorithms.ts';
import { isisVlans, speaksIsis, type IsisVlanConfig } from '../config/vlans.ts';
import { foreseeJudgement, type ForeseenJudgement, type HelloParameters } from '../isis/hello.ts';
import { localAdvert } from '../isis/local-advert.ts';
import { mcidsOf } from '../isis/region.ts';
import { plannedSegments } from '../lan/foresight.ts';
import type { BridgeAdvert, LinkAdvert, Network } from '../paths/network.ts';
import { settleSourceIds } from '../paths/source-id.ts';
import { settleSpvids } from './spvids.ts';

/** What each end would make of the hellos from the other. An end that hears none is left out. */
export const judgementsOf = onceEach(({ bridges }: Plan): Map<PlannedEnd, ForeseenJudgement> => {
  const keyOf = ({ vid, ect }: IsisVlanConfig): string => `${vid} ${ect}`;
  const used = new Set(
    bridges.flatMap(({ config }) =>
      isisVlans(config)
        .filter((vlan) => config.services.some(({ vid }) => vid === vlan.vid))
        .map(keyOf),
    ),
  );
  const parametersOf = onceEach((config: BridgeConfig): HelloParameters => ({
    config,
    ...mcidsOf(config),
    vlans: isisVlans(config).map((vlan) => ({ ...vlan, inUse: used.has(keyOf(vlan)) })),
  }));
  const ends = bridges
    .flatMap((bridge) => bridge.ends)
    .filter(({ bridge, far }) => speaksIsis(bridge.config) && speaksIsis(far.bridge.config));
  return new Map(
    ends.map((end) => {
      const [ours, theirs] = [end, end.far].map(({ bridge }) => parametersOf(bridge.config));
      return [end, foreseeJudgement(ours, end.port, theirs, end.far.port)];
    }),
  );
});

/** The network as the bridges' LSPs would describe it with every link up. */
export const plannedNetwork = onceEach((plan: Plan): Network => {
  const judgements = judgementsOf(plan);
  const isUsable = (end: PlannedEnd): boolean => !!judgements.get(end)?.usable && !!judgements.get(end.far)?.usable;
  const segments = plannedSegments(plan, isUsable);
  const advertise = (end: PlannedEnd): LinkAdvert | [] => {
    const { port, circuitId, far } = end;
    if (port.lan || !isUsable(end)) return [];
    const link = { neighbor: far.bridge.config.systemId, metric: port.metric, localId: circuitId };
    return { ...link, remoteId: far.circuitId, ectData: linkDataOf(port) };
  };
  const network = new Map(
    plan.bridges.map((bridge): [Mac, BridgeAdvert] => [
      bridge.config.systemId,
      {
        ...localAdvert(bridge.config),
        links: bridge.ends.flatMap(advertise),
        ...(segments.has(bridge) && { segments: segments.get(bridge) }),
      },
    ]),
  );
  settleSourceIds(network);
  settleSpvids(plan, network);
  return network;
});
