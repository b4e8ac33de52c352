import { declareProblems, type Problem } from '../../bridge/problem.ts';
import type { ServiceSpec } from '../../forwarding/edge/service-spec.ts';

export const STATIC_PROBLEMS = declareProblems({
  'peer-unreachable': 'A service on a static VLAN cannot reach its peer.',
});

export const peerUnreachable = ({ isid, vid, peer }: ServiceSpec, cause: string): Problem =>
  STATIC_PROBLEMS['peer-unreachable'](
    `I-SID ${isid} cannot reach ${peer} on VID ${vid}: ${cause}. Mend the rows along the path, or the service at its end.`,
  );
