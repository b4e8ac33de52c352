import { z } from 'zod';
import { span } from '../../bridge/tables/format.ts';
import { count, mac } from '../../bridge/tables/shapes.ts';
import { listTable } from '../../bridge/tables/table.ts';
import { wholeSeconds } from '../../bridge/tables/time.ts';
import { dissectLldp } from '../../codec/dissect/lldp.ts';
import type { Instant } from '../../forwarding/time.ts';
import type { Lldp } from './lldp.ts';

const words = z.array(z.string());

const LldpRow = z.object({
  port: z.string().describe('Ours. Every other text is as the neighbor wrote it'),
  address: mac.describe('The source of its last frame'),
  chassisId: z.string(),
  chassisIdType: z.string(),
  portId: z.string(),
  portIdType: z.string(),
  ttl: count.describe('Seconds, as announced'),
  systemName: z.string().nullable(),
  systemDescription: z.string().nullable(),
  portDescription: z.string().nullable(),
  capabilities: words,
  enabledCapabilities: words,
  managementAddresses: words,
  organizational: z.array(z.object({ oui: z.string(), subtype: count, hex: z.string() })),
  others: z.array(z.object({ type: count, hex: z.string() })).describe('Every other TLV'),
  age: count.describe('Seconds since it appeared'),
  expires: count.describe('Seconds until it is forgotten'),
});

const rows = ({ agents }: Lldp, now: Instant): z.infer<typeof LldpRow>[] =>
  [...agents.values()].flatMap(({ port, neighbors }) =>
    [...neighbors.values()].map(({ pdu, source, since, expiresAt }) => ({
      port: port.name,
      address: source,
      ...dissectLldp(pdu),
      age: wholeSeconds(now - since),
      expires: wholeSeconds(expiresAt - now),
    })),
  );

export const lldpTable = listTable({
  name: 'lldp',
  row: LldpRow,
  read: rows,
  empty: 'No LLDP neighbors. They are heard only where the configuration has "lldp: true".',
  columns: {
    port: (row) => row.port,
    neighbor: (row) => row.systemName,
    chassis: (row) => row.chassisId,
    'its port': (row) => row.portId,
    description: (row) => row.portDescription,
    capabilities: (row) => row.enabledCapabilities,
    management: (row) => row.managementAddresses.at(0),
    age: (row) => span(row.age),
    expires: (row) => span(row.expires),
  },
});
