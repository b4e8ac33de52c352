import { by, counter, one, perService } from '../../bridge/metrics.ts';
import type { ProtocolModule } from '../../bridge/protocol.ts';
import { BRIDGE_GROUP_ADDRESS } from '../../codec/bpdu.ts';
import { tcnKeys } from './config.ts';
import { TcnSnooping } from './snooping.ts';
import { tcnTable } from './table.ts';

export const tcn: ProtocolModule<TcnSnooping> = {
  name: 'TCN snooping',
  config: tcnKeys,
  frames: [{ inServices: BRIDGE_GROUP_ADDRESS }],
  tables: [tcnTable],
  // prettier-ignore
  metrics: [
    counter('customer_bpdus_total', "Customers' BPDUs, by what they meant for their service.",
      by('verdict', ({ bpdus }) => bpdus)),
    counter('marked_bpdus_total', 'BPDUs in which a port set the Snoop bit.', one(({ marked }) => marked)),
    counter('service_tcn_flushes_total', "Flushes for a customer's topology change.",
      perService((service, snooping) => snooping.of(service)?.flushes ?? 0)),
  ],
  create: (core) => new TcnSnooping(core),
};
