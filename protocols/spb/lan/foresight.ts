/** Shared segments in a topology that is yet to run. */
import { components } from '../../../bridge/components.ts';
import { warnAt, type Plan, type PlannedBridge, type PlannedEnd, type Warning } from '../../../bridge/foresight.ts';
import { lanIdOf } from '../../../codec/isis/index.ts';
import { speaksIsis } from '../config/vlans.ts';
import { thirdSpeaker } from '../isis/speakers.ts';
import type { SegmentAdvert } from '../paths/network.ts';
import { SPB_PROBLEMS } from '../problems.ts';

/** The first end of each of a bridge's ports. */
const byPort = (ends: readonly PlannedEnd[]): PlannedEnd[] =>
  ends.filter((end) => ends.find(({ circuitId }) => circuitId === end.circuitId) === end);

/** Paths do not depend on who is the designated IS, so any member may name the pseudonode. */
export function plannedSegments(
  plan: Plan,
  isUsable: (end: PlannedEnd) => boolean,
): Map<PlannedBridge, SegmentAdvert[]> {
  const joinedAt = ({ ends }: PlannedBridge): PlannedEnd[] => ends.filter((end) => end.port.lan && isUsable(end));
  const ports = plan.bridges.flatMap((bridge) => byPort(joinedAt(bridge)));
  const firstEnds = new Map(ports.map((end) => [`${end.bridge.name} ${end.circuitId}`, end]));
  const neighborsOf = ({ bridge, circuitId }: PlannedEnd): PlannedEnd[] =>
    joinedAt(bridge)
      .filter((end) => end.circuitId === circuitId)
      .map(({ far }) => firstEnds.get(`${far.bridge.name} ${far.circuitId}`)!);
  const segments = new Map<PlannedBridge, SegmentAdvert[]>();
  for (const members of components(ports, neighborsOf)) {
    const [first] = members;
    const lanId = lanIdOf(first.bridge.config.systemId, (segments.get(first.bridge)?.length ?? 0) + 1);
    for (const { bridge, port, circuitId } of members)
      segments.set(bridge, [...(segments.get(bridge) ?? []), { lanId, metric: port.metric, localId: circuitId }]);
  }
  return segments;
}

export const foreseeThirdSpeakers = ({ bridges }: Plan): Warning[] =>
  bridges.flatMap((bridge) =>
    byPort(bridge.ends.filter(({ port, wire }) => !port.lan && wire.length > 2)).flatMap((end) => {
      const others = end.wire.filter((each) => each.bridge !== bridge && speaksIsis(each.bridge.config));
      const names = [...new Set(others.map((each) => each.bridge.name))];
      if (names.length < 2 || !speaksIsis(bridge.config)) return [];
      return warnAt(end, SPB_PROBLEMS['third-speaker'](thirdSpeaker(end.port.interface, names)));
    }),
  );
