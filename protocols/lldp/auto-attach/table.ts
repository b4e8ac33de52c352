import { z } from 'zod';
import { span } from '../../../bridge/tables/format.ts';
import { count } from '../../../bridge/tables/shapes.ts';
import { listTable } from '../../../bridge/tables/table.ts';
import { wholeSeconds } from '../../../bridge/tables/time.ts';
import type { Instant } from '../../../forwarding/time.ts';
import type { Lldp } from '../lldp.ts';

const AttachmentRow = z.object({
  port: z.string(),
  vlan: count,
  isid: count,
  vid: count.nullable().describe("The service's B-VID; null if the request is refused"),
  state: z.enum(['active', 'configured', 'refused']).describe('configured: the configuration has it anyway'),
  reason: z.string().nullable().describe('Of a refusal'),
  client: z.string().describe('Its system name, or else its chassis ID, as it wrote them'),
  expires: count.describe('Seconds until the client is forgotten'),
});

const rows = ({ autoAttach, core }: Lldp, now: Instant): z.infer<typeof AttachmentRow>[] =>
  [...autoAttach.ports].flatMap(([port, { verdicts, clients }]) =>
    verdicts
      .toSorted((a, b) => a.vlan - b.vlan || a.isid - b.isid)
      .map(({ vlan, isid, state, reason = null, client }) => {
        const { name, expiresAt } = clients.byKey.get(client)!;
        const vid = state === 'refused' ? null : core.forwarder.edge.services.get(isid)!.spec.vid;
        return {
          port,
          vlan,
          isid,
          vid,
          state,
          reason,
          client: name,
          expires: wholeSeconds(Math.max(0, expiresAt - now)),
        };
      }),
  );

export const attachmentsTable = listTable({
  name: 'attachments',
  row: AttachmentRow,
  read: rows,
  empty: 'No client has asked for an attachment. They are heard only on the ports in "auto-attach".',
  columns: {
    port: (row) => row.port,
    VLAN: (row) => row.vlan,
    'I-SID': (row) => row.isid,
    VID: (row) => row.vid,
    client: (row) => row.client,
    expires: (row) => span(row.expires),
    state: (row) => (row.reason === null ? row.state : `refused: ${row.reason}`),
  },
});
