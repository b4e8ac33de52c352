import { declareProblems, type Problem } from '../../bridge/problem.ts';
import type { ServiceSpec } from '../../forwarding/edge/service-spec.ts';

export const STATIC_PROBLEMS = declareProblems({
  'peer-unreachable': 'A service on a static VLAN cannot reach its peer.',
  'rows-duplicate': "Several bridges on a segment have rows that take a static service's frames.",
});

export const peerUnreachable = ({ isid, vid, peer }: ServiceSpec, cause: string): Problem =>
  STATIC_PROBLEMS['peer-unreachable'](
    `I-SID ${isid} cannot reach ${peer} on VID ${vid}: ${cause}. Mend the rows along the path, or the service at its end.`,
  );

export const takenTwice = ({ isid, vid, peer }: ServiceSpec, place: string, takers: readonly string[]): Problem =>
  STATIC_PROBLEMS['rows-duplicate'](
    `${takers.join(' and ')} would each take I-SID ${isid}'s frames for ${peer} off the segment at ${place}. ` +
      `Leave such rows on VID ${vid} to one of them.`,
  );
