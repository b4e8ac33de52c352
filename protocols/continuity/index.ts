/** Continuity checks (802.1ag) on backbone links, which find a silent or one-way link long before a holding time does. */
import { counter, each, gauge } from '../../bridge/metrics.ts';
import type { ProtocolModule } from '../../bridge/protocol.ts';
import { CCM_OPCODE } from '../../codec/ccm.ts';
import { ETHERNET_HEADER, EtherType } from '../../codec/ethernet.ts';
import { continuityKeys } from './config.ts';
import { Continuity } from './continuity.ts';
import { ccmAddress } from './monitor.ts';
import { BLOCKS, CONTINUITY_PROBLEMS, foresee } from './problems.ts';
import { continuityTable } from './table.ts';

const LEVELS = 8;

// prettier-ignore
const perLink = each('port', ({ links }: Continuity) => links.values(), ({ port }) => port.name);

export const continuity: ProtocolModule<Continuity> = {
  name: 'continuity checks',
  config: continuityKeys,
  frames: [
    {
      ports: ['backbone'],
      destinations: Array.from({ length: LEVELS }, (_, level) => ccmAddress(level)),
      payload: { etherType: EtherType.cfm },
      tagged: false,
      ownSocket: true,
      accepts: (frame) => frame.length > ETHERNET_HEADER + 1 && frame.u8(ETHERNET_HEADER + 1) === CCM_OPCODE,
    },
  ],
  tables: [continuityTable],
  // prettier-ignore
  metrics: [
    gauge('continuity_up', '1 if the link passes its continuity checks.', perLink(({ status }) => status.state === 'up')),
    gauge('continuity_blocked', '1 if continuity checks keep the link out of use.',
      perLink(({ status }) => BLOCKS[status.state] !== undefined)),
    counter('continuity_failures_total', 'Times that continuity checks took the link out of use.',
      perLink(({ status }) => status.failures)),
    counter('continuity_sent_frames_total', 'Continuity checks sent.', perLink(({ status }) => status.sent)),
    counter('continuity_received_frames_total', 'Continuity checks received with our level and MAID.',
      perLink(({ status }) => status.received)),
  ],
  problems: CONTINUITY_PROBLEMS,
  foresee,
  create: (core) => new Continuity(core),
};
