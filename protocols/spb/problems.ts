import { declareProblems } from '../../bridge/problem.ts';

export const SPB_PROBLEMS = declareProblems({
  'database-full': 'The link-state database has no room for an LSP.',
  'lsp-too-large': "This bridge's own LSP needs more fragments than IS-IS allows.",
  'duplicate-system-id': 'Another bridge has our system ID.',
  'source-id-clash': 'Another bridge has our configured SPSourceID.',
  'service-mismatch': 'A member of one of our services has it on another B-VID or algorithm.',
  'isid-clash': "One of our I-SIDs is an E-Tree's leaf I-SID on one bridge, and another customer's on another.",
  'etree-mismatch': 'A member of one of our services has other `etree` settings.',
  'spvid-unavailable': "This bridge's SPVID is another's too, or the pool has none left.",
  orphan: 'This S2IS has no adopter.',
  'ect-failed': "A VLAN's ECT algorithm has failed.",
  'third-speaker': 'More than one other system sends hellos on a port.',
});
