import { declareProblems } from '../../bridge/problem.ts';

/** Of one kind, where there can be a problem for each service. */
export const MOST_TOLD = 10;

export const SPB_PROBLEMS = declareProblems({
  'database-full': 'The link-state database has no room for an LSP.',
  'lsp-too-large': "This bridge's own LSP needs more fragments than IS-IS allows.",
  'duplicate-system-id': 'Another bridge has our system ID.',
  'source-id-clash': 'Another bridge has our configured SPSourceID.',
  'service-mismatch': 'A member of one of our services has it on another B-VID or algorithm.',
  'isid-clash': "One of our I-SIDs is an E-Tree's leaf I-SID on one bridge, and another customer's on another.",
  'etree-mismatch': 'A member of one of our services has other `etree` settings.',
  'silent-member': 'A member of one of our services announces neither T nor R, and gets no floods.',
  'member-sends-elsewhere': 'A member sends one of our services on a further B-VID, where we do not receive it.',
  'member-not-listening': 'A member has one of our services only on B-VIDs where we receive it and do not send.',
  'shared-tree': 'A bridge floods along one shared tree, which spbd cannot follow.',
  'vlan-disputed': 'A neighbor has the VLAN of one of our services under another algorithm, mode or VID.',
  'service-floodless': 'No member of a service transmits floods, or none receives them.',
  'overload-cut': 'Every way between two members of a service crosses an overloaded bridge.',
  'spvid-unavailable': "This bridge's SPVID is another's too, or the pool has none left.",
  'spbv-unserved': 'This S2IS has an SPBV service, and a Full IS that it depends on cannot serve that.',
  'path-broken': "A service's path or protection path cannot carry frames.",
  'path-conflict': "A service's path parts from another path, or from a typed row, to the same bridge.",
  orphan: 'This S2IS has no adopter.',
  'ect-failed': "A VLAN's ECT algorithm has failed.",
  'no-agreement': 'A neighbor does not agree on the topology, so only the ingress check guards multicast there.',
  'segment-unused': 'A port with `lan` carries no frames, to keep its segment free of loops.',
  'segments-ignored': 'The network has a shared segment, and a bridge that cannot follow paths across one.',
  'third-speaker': 'More than one other system sends hellos on a port.',
});
