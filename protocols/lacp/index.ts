/** LACP towards customers, with a LAG's members on one bridge or on two. */
import { counter, each, gauge } from '../../bridge/metrics.ts';
import type { ProtocolModule } from '../../bridge/protocol.ts';
import { isLacp, SLOW_PROTOCOLS, SLOW_PROTOCOLS_ADDRESS } from '../../codec/lacp.ts';
import { TWIN_NOTE_ADDRESS } from '../../codec/twin-notes.ts';
import { lacpKeys } from './config.ts';
import { foresee } from './foresight.ts';
import { Lacp } from './lacp.ts';
import { LAG_PROBLEMS } from './problems.ts';
import { lagsTable } from './table.ts';

// prettier-ignore
const perLag = each('lag', ({ aggregators }: Lacp) => aggregators.values(), ({ lag }) => lag.name);
// prettier-ignore
const perSharedLag = each('lag', ({ aggregators }: Lacp) => [...aggregators.values()].filter(({ pairing }) => pairing), ({ lag }) => lag.name);
// prettier-ignore
const perMember = each('port', ({ aggregators }: Lacp) => [...aggregators.values()].flatMap(({ members }) => [...members.values()]), ({ port }) => port.name);

export const lacp: ProtocolModule<Lacp> = {
  name: 'LACP',
  config: lacpKeys,
  frames: [
    {
      ports: ['customer'],
      destinations: [SLOW_PROTOCOLS_ADDRESS],
      payload: { etherType: SLOW_PROTOCOLS },
      tagged: false,
      accepts: isLacp,
    },
    { inServices: TWIN_NOTE_ADDRESS },
  ],
  tables: [lagsTable],
  // prettier-ignore
  metrics: [
    gauge('lag_members', "A LAG's members on this bridge.", perLag(({ members }) => members.size)),
    gauge('lag_usable_members', 'Those that distribute, or that stand by to.',
      perLag((aggregator) => aggregator.usableMembers)),
    gauge('lag_up', '1 if this bridge sends to the site.', perLag(({ lag }) => lag.up)),
    gauge('lag_floods', '1 if this bridge delivers floods to the site.', perLag(({ lag }) => lag.up && lag.floods)),
    gauge('lag_twin_ready', "1 if the LAG's other bridge is in reach, and serves the site or could at once.",
      perSharedLag(({ pairing }) => pairing!.twin?.report.ready === true)),
    counter('lag_changes_total', 'Times that a LAG has come up or gone down on this bridge.', perLag(({ changes }) => changes)),
    counter('lacp_sent_frames_total', 'LACPDUs and marker responses sent.', perMember(({ sent }) => sent)),
    counter('lacp_received_frames_total', 'LACPDUs and markers received.', perMember(({ received }) => received)),
  ],
  problems: LAG_PROBLEMS,
  foresee,
  create: (core) => new Lacp(core),
};
