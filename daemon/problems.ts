import { declareProblems, type ProblemKinds } from '../bridge/problem.ts';
import { CORE_PROBLEMS } from '../bridge/problems.ts';
import { PROTOCOLS } from '../protocols/index.ts';

export const PROCESS_PROBLEMS = declareProblems({
  'store-failing': 'The state directory cannot be written.',
  'reload-failed': 'The last reload was refused, so the bridge does not run what its file says.',
  'certificate-expiring': "The API's certificate will soon expire.",
  'certificate-invalid': "The API's certificate has expired, or is not valid yet.",
  'guests-unfenced': 'A new guest can reach the host until its port is isolated.',
  'slow-path-down': 'The kernel datapath cannot reach the daemon.',
  'kernel-bypassed': 'The daemon forwards every frame, although the kernel datapath is loaded.',
});

/** Every problem that a bridge can have. */
export const PROBLEMS: ProblemKinds = Object.assign(
  {},
  CORE_PROBLEMS,
  PROCESS_PROBLEMS,
  ...PROTOCOLS.map(({ problems }) => problems),
);
