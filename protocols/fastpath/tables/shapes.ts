/** The JSON of Fastpath's tables. Scripts depend on these fields: add, but never take away. */
import { z } from 'zod';
import { count, mac } from '../../../bridge/tables/shapes.ts';

export const FastpathSummary = z.object({
  only: z.boolean().describe('Every VLAN is a Fastpath VLAN, so the bridge sends no IS-IS'),
  vids: z.array(count),
  root: mac.describe('The top of the order'),
  hops: count.describe('To the root'),
  changes: count.describe("Times that this bridge's place in the order has changed"),
  turns: count.describe('Ways in by one open port and out by another'),
  prohibitedTurns: count.describe('Of those, the ones that up-down forbids'),
});

export const OrderRow = z.object({
  port: z.string(),
  systemId: mac.nullable(),
  name: z.string().nullable(),
  state: z
    .enum(['up', 'down', 'agreeing', 'no-neighbor'])
    .describe('Where the port leads: up is towards the root. In the last two states, up-down keeps it closed'),
  root: mac.nullable().describe("The neighbor's"),
  hops: count.nullable().describe('From the neighbor to its root'),
  vids: z.array(count).readonly().describe("The neighbor's Fastpath VLANs"),
});

export const TurnRow = z.object({
  in: z.string(),
  out: z.array(z.string()).describe('Open ports that a frame from `in` may not leave by'),
  vids: z.array(count).describe('The VLANs on which that holds'),
});

export const LockRow = z.object({
  vid: count,
  address: mac,
  port: z.string().describe('The only port from which its broadcasts are taken'),
  leftMs: count.describe('Until the lock ends, unless the host broadcasts again'),
});

const side = z
  .string()
  .nullable()
  .describe("The backbone port towards that host; null for this bridge's customers, or with no path");

export const HostPathRow = z.object({
  vid: count,
  address: mac.describe('The lower of the two hosts'),
  port: side,
  peerAddress: mac,
  peerPort: side,
  state: z.enum(['confirmed', 'broken']).describe('A broken path is being sought, or waits to be forgotten'),
  setUpBy: mac.nullable().describe("The bridge whose Path Request found it; null if the hosts' own frames did"),
  since: count.describe('Seconds in this state'),
  idle: count.nullable().describe('Seconds since its last frame'),
});

export const GrownTreeRow = z.object({
  vid: count.describe('The VLAN'),
  spvid: count.describe('The VID that names the tree'),
  systemId: mac.describe('Its root'),
  name: z.string().nullable().describe("The root's, if this bridge knows it"),
  state: z.enum(['root', 'joined', 'cut-off']),
  in: z.string().nullable().describe('The port towards the root'),
  out: z.array(z.string()).describe('Branches that have confirmed'),
  generation: count.describe('1, and one more for each repair'),
  since: count.describe('Seconds since this generation came'),
});

export const RepairRow = z.object({
  mode: z.enum(['fastpath', 'fastpath-trees']),
  vid: count.nullable().describe('Null for trees, which are counted together'),
  kind: z.string(),
  count,
  meaning: z.string(),
});

export type LockRow = z.infer<typeof LockRow>;
export type HostPathRow = z.infer<typeof HostPathRow>;
export type GrownTreeRow = z.infer<typeof GrownTreeRow>;
export type RepairRow = z.infer<typeof RepairRow>;
export type FastpathSummary = z.infer<typeof FastpathSummary>;
export type OrderRow = z.infer<typeof OrderRow>;
export type TurnRow = z.infer<typeof TurnRow>;

declare module '../../../bridge/tables/shapes.ts' {
  interface Summary {
    readonly fastpath?: FastpathSummary;
  }
}
