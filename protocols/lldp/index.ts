import { counter, each, gauge } from '../../bridge/metrics.ts';
import type { ProtocolModule } from '../../bridge/protocol.ts';
import { EtherType } from '../../codec/ethernet.ts';
import { NEAREST_BRIDGE } from '../../codec/lldp.ts';
import { lldpKeys } from './config.ts';
import { Lldp } from './lldp.ts';
import { lldpTable } from './table.ts';

// prettier-ignore
const perAgent = each('port', ({ agents }: Lldp) => agents.values(), ({ port }) => port.name);

export const lldp: ProtocolModule<Lldp> = {
  name: 'LLDP',
  config: lldpKeys,
  frames: [
    {
      ports: ['backbone', 'customer'],
      destinations: [NEAREST_BRIDGE],
      payload: { etherType: EtherType.lldp },
      tagged: false,
    },
  ],
  tables: [lldpTable],
  // prettier-ignore
  metrics: [
    gauge('lldp_neighbors', 'LLDP neighbors.', perAgent(({ neighbors }) => neighbors.size)),
    counter('lldp_received_frames_total', 'LLDP frames received and read.', perAgent(({ received }) => received)),
    counter('lldp_sent_frames_total', 'LLDP frames sent.', perAgent(({ transmitter }) => transmitter.sent)),
    counter('lldp_refused_frames_total', 'LLDP frames of new neighbors for which the port had no room.',
      perAgent(({ refused }) => refused)),
    counter('lldp_expired_neighbors_total', 'LLDP neighbors that fell silent.', perAgent(({ expired }) => expired)),
  ],
  create: (core) => new Lldp(core),
};
