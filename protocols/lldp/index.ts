import { counter, each, gauge } from '../../bridge/metrics.ts';
import type { ProtocolModule } from '../../bridge/protocol.ts';
import { EtherType } from '../../codec/ethernet.ts';
import { NEAREST_BRIDGE } from '../../codec/lldp.ts';
import { ATTACH_PROBLEMS, foreseeMismatches } from './auto-attach/problems.ts';
import { attachmentsTable } from './auto-attach/table.ts';
import { lldpKeys } from './config.ts';
import { Lldp } from './lldp.ts';
import { lldpTable } from './table.ts';

// prettier-ignore
const perAgent = each('port', ({ agents }: Lldp) => agents.values(), ({ port }) => port.name);
// prettier-ignore
const perServedPort = each('port', ({ autoAttach }: Lldp) => autoAttach.ports.values(), ({ config }) => config.interface);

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
  tables: [lldpTable, attachmentsTable],
  problems: ATTACH_PROBLEMS,
  foresee: foreseeMismatches,
  // prettier-ignore
  metrics: [
    gauge('lldp_neighbors', 'LLDP neighbors.', perAgent(({ neighbors }) => neighbors.size)),
    counter('lldp_received_frames_total', 'LLDP frames received and read.', perAgent(({ received }) => received)),
    counter('lldp_sent_frames_total', 'LLDP frames sent.', perAgent(({ transmitter }) => transmitter.sent)),
    counter('lldp_refused_frames_total', 'LLDP frames of new neighbors for which the port had no room.',
      perAgent(({ refused }) => refused)),
    counter('lldp_expired_neighbors_total', 'LLDP neighbors that fell silent.', perAgent(({ expired }) => expired)),
    gauge('auto_attach_attachments', 'Attachments that Auto Attach has made.',
      perServedPort(({ verdicts }) => verdicts.filter(({ state }) => state === 'active').length)),
    gauge('auto_attach_refused_requests', 'Standing Auto Attach requests that are refused.',
      perServedPort(({ verdicts }) => verdicts.filter(({ state }) => state === 'refused').length)),
    counter('auto_attach_changes_total', "Changes to the port's Auto Attach attachments.",
      perServedPort(({ clients }) => clients.changes)),
    counter('auto_attach_ignored_frames_total', 'Auto Attach frames with a wrong signature, or from one client too many.',
      perServedPort(({ clients }) => clients.ignored.unauthentic + clients.ignored.crowded)),
  ],
  create: (core, now) => new Lldp(core, now),
};
