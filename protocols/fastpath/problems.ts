import { declareProblems } from '../../bridge/problem.ts';

export const FASTPATH_PROBLEMS = declareProblems({
  'fastpath-full': 'A `fastpath` VLAN has no room for more locks or paths.',
  'tree-vid-unavailable': "The VID of this bridge's Fastpath tree is another's, or the pool has none left.",
});
