/** The JSON of SPB's tables. Scripts depend on these fields: add, but never take away. */
import { z } from 'zod';
import { count, mac, name } from '../../../bridge/tables/shapes.ts';

const role = z.enum(['full', 's2is']);

export const SpbSummary = z.object({
  role,
  area: z.string(),
  sourceId: count.describe('0 while a clash leaves the bridge without one'),
  overload: z.boolean(),
  bridges: count.describe('Bridges in reach, this one included'),
  lsps: count,
  databaseDigest: z.string().describe('Equal on bridges that hold the same LSPs'),
  speaksIsis: z.boolean().describe('False if no VLAN has a use for IS-IS'),
});

declare module '../../../bridge/tables/shapes.ts' {
  interface Summary extends z.infer<typeof SpbSummary> {}
}

export const DatabaseRow = z.object({
  lspId: z.string(),
  name,
  sequence: count,
  lifetime: count.describe('Seconds; 0 for a purge'),
  checksum: count,
  length: count,
  own: z.boolean(),
  tlvs: z
    .array(z.looseObject({ type: count.nullable(), tlv: z.string(), length: count }))
    .optional()
    .describe('Only with detail. As "spbd decode --json" gives them'),
});

export type DatabaseRow = z.infer<typeof DatabaseRow>;

export const NodeRow = z.object({
  systemId: mac,
  name,
  role,
  priority: count,
  sourceId: count,
  overload: z.boolean(),
  local: z.boolean(),
  cost: count.nullable().describe('Null when out of reach'),
  hops: count.nullable(),
  neighbors: z.array(mac),
});

export type NodeRow = z.infer<typeof NodeRow>;

export const AdoptionRow = z.object({
  systemId: mac.describe('The S2IS'),
  name,
  adopter: mac.nullable(),
  adopterName: name,
  port: z.string().nullable().describe('The port of this bridge that leads to the other party'),
  state: z.enum(['adopted', 'updating', 'orphan']),
  epoch: count,
  table: count.describe('The number of the table within the epoch'),
  rows: count,
  problem: z.string().nullable().describe('Why the S2IS is an orphan'),
});

export type AdoptionRow = z.infer<typeof AdoptionRow>;

export const MoveRow = z.object({
  isid: count,
  from: count.describe('The B-VID that the service is leaving'),
  to: count,
  stage: z.enum(['waiting', 'receiving', 'sending']).describe('What this bridge does on the new B-VID'),
  age: count.describe('Seconds since the move began, or the bridge started'),
  bridge: z.string().nullable().describe('Name of a bridge that the move waits for, or else its system ID'),
  systemId: mac.nullable(),
  waitsFor: z.string(),
});

export type MoveRow = z.infer<typeof MoveRow>;

const systemId = z.string().describe('A system ID');

const label = z.string().describe("The bridge's name, or else its system ID");

const ect = z.union([count, z.string()]).describe('The algorithm: 1 to 16, or else an identifier such as 02-53-42-01');

export const Topology = z.object({
  complete: z
    .boolean()
    .describe('False on an S2IS or a bridge with no IS-IS, which holds no database and so knows only itself'),
  nodes: z.array(
    z.object({
      systemId,
      name: z.string().nullable(),
      role: z.enum(['full', 's2is']),
      overload: z.boolean(),
      local: z.boolean(),
      reachable: z.boolean(),
    }),
  ),
  links: z
    .array(
      z.object({
        a: label,
        b: label,
        aId: systemId,
        bId: systemId,
        metric: count.describe("The larger of the two ends' metrics"),
        usable: z.boolean().describe('False when an end has barred the link from SPB'),
        segment: z
          .string()
          .optional()
          .describe('The LAN ID, if the two share a segment. The metric is then the sum of both'),
      }),
    )
    .describe('The links that both ends report. Parallel links have an entry each'),
  vlans: z.array(z.object({ vid: count, ect })),
});

export type Topology = z.infer<typeof Topology>;

export const PathRow = z.object({
  vid: count,
  ect,
  reachable: z.boolean(),
  cost: count.nullable(),
  hops: count.nullable(),
  path: z.array(label).describe('Both ends included; empty when there is no path'),
  pathIds: z.array(systemId),
});

export type PathRow = z.infer<typeof PathRow>;

export const SourceTree = z.object({
  source: label,
  sourceId: systemId,
  vid: count.nullable(),
  ect,
  isid: count.nullable(),
  receivers: z.array(systemId).nullable().describe("With an I-SID: the members that the source's floods reach"),
  links: z.array(z.object({ parent: label, child: label, parentId: systemId, childId: systemId })),
});

export type SourceTree = z.infer<typeof SourceTree>;
