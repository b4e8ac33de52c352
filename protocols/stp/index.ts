/** The boundary with customers' spanning trees, to which the fabric is one root bridge. */
import { counter, each, gauge } from '../../bridge/metrics.ts';
import type { ProtocolModule } from '../../bridge/protocol.ts';
import { BPDU_SAP, BRIDGE_GROUP_ADDRESS } from '../../codec/bpdu.ts';
import { Boundary } from './boundary.ts';
import { stpKeys } from './config.ts';
import { foresee, STP_PROBLEMS } from './problems.ts';
import { stpTable } from './table.ts';

// prettier-ignore
const perPort = each('port', ({ sites }: Boundary) => sites.values(), ({ tree }) => tree.port.name);

export const stp: ProtocolModule<Boundary> = {
  name: 'the spanning-tree boundary',
  config: stpKeys,
  frames: [
    { ports: ['customer'], destinations: [BRIDGE_GROUP_ADDRESS], payload: { llcSap: BPDU_SAP }, tagged: false },
    { inServices: BRIDGE_GROUP_ADDRESS },
  ],
  tables: [stpTable],
  // prettier-ignore
  metrics: [
    gauge('stp_forwarding', '1 if a port with "stp: root" forwards.', perPort(({ tree }) => tree.state === 'forwarding')),
    counter('stp_moves_total', 'Times that the port has had its services flushed.', perPort(({ uplink }) => uplink.moves)),
    counter('stp_inside_changes_total', 'BPDUs whose topology change lay inside the site, and flushed nothing.',
      perPort(({ uplink }) => uplink.inside)),
    counter('stp_sent_frames_total', 'BPDUs sent to the site.', perPort(({ tree }) => tree.sent)),
    counter('stp_received_frames_total', 'BPDUs received from the site.', perPort(({ tree }) => tree.received)),
  ],
  problems: STP_PROBLEMS,
  foresee,
  create: (core) => new Boundary(core),
};
