/** The JSON that `spbd show` and the REST API return. Scripts depend on these fields: add, but never take away. */
import { z } from 'zod';
import { FastpathSummary } from '../../protocols/fastpath/tables/shapes.ts';

export * from '../../protocols/fastpath/tables/shapes.ts';

const mac = z.string().describe('Lower case, with colons');
const count = z.number().int();
const name = z.string().nullable().describe("The bridge's host name, once its LSP has arrived");
const isid = count.nullable().describe('Null for a service that is known by its VID');
const role = z.enum(['full', 's2is']);

export const Summary = z.object({
  name: z.string(),
  systemId: mac,
  role,
  datapath: z.enum(['kernel', 'userspace']),
  area: z.string(),
  priority: count,
  sourceId: count.describe('0 while a clash leaves the bridge without one'),
  overload: z.boolean(),
  rpfc: z.enum(['always', 'off', 'sampled', 'relaxed']).describe('The ingress check of unicast'),
  uptime: count.describe('Seconds'),
  neighbors: count.describe('Adjacencies that are up'),
  bridges: count.describe('Bridges in reach, this one included'),
  lsps: count,
  rows: count,
  services: count.describe('Services configured here'),
  macs: count,
  settled: z.boolean().describe('No LSP waits to be issued or acknowledged, and the tables match the database'),
  databaseDigest: z.string().describe('Equal on bridges that hold the same LSPs'),
  fastpath: FastpathSummary.optional().describe('Only with a Fastpath VLAN'),
  problems: z.array(z.string()),
});

export const PortRow = z.object({
  port: z.string(),
  kind: z.enum(['backbone', 'customer']),
  state: z.enum(['up', 'down', 'missing']),
  mtu: count.nullable(),
  mac: mac.nullable(),
  metric: count.nullable(),
  services: z.array(count).describe('I-SIDs'),
  vids: z.array(count).describe('Of its services that have no I-SID'),
  rxFrames: count,
  rxBytes: count,
  txFrames: count,
  txBytes: count,
  kernelFrames: count.describe('Of rxFrames, those that the kernel datapath forwarded'),
  drops: count,
  shared: z.boolean().describe('Configured as a shared segment'),
  bridged: z.boolean().describe('A Linux bridge has the port too, and is kept from the frames of spbd'),
  rpfcWaived: count.describe('Frames that failed the ingress check, and that the rpfc policy let through'),
  problem: z.string().nullable(),
});

export const NeighborRow = z.object({
  port: z.string(),
  systemId: mac,
  name,
  state: z.enum(['up', 'initializing', 'down']),
  problem: z.string().nullable().describe('Why the neighbour is refused, or of no use for SPB'),
  since: count.describe('Seconds in this state'),
  holdTime: count.describe('Seconds until the neighbour is given up'),
  protocols: z
    .array(z.enum(['isis', 'fastpath']))
    .describe('Whose hellos it sends. With both, the state is that of IS-IS'),
});

export const DatabaseRow = z.object({
  lspId: z.string(),
  name,
  sequence: count,
  lifetime: count.describe('Seconds; 0 for a purge'),
  checksum: count,
  length: count,
  own: z.boolean(),
});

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

export const ServiceRow = z.object({
  isid,
  vid: count,
  bridge: name,
  systemId: mac,
  transmit: z.boolean(),
  receive: z.boolean(),
  local: z.boolean(),
  ports: z.array(z.string()).describe('Customer ports of a local member, as eth3 or eth4.20'),
  replication: z.enum(['tandem', 'head-end']).nullable().describe('Of a local member'),
  copies: count.nullable().describe('Of each flood, if this member replicates at the head end on this I-SID'),
  etree: z.enum(['roots', 'leaves']).nullable().describe('Whose frames this I-SID of a local E-Tree carries'),
  spvid: count.nullable().optional().describe('Of a member of an SPBV VLAN; null while it has no tree'),
  peer: mac.optional().describe('The far end of a point-to-point service on a static VLAN'),
});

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

export const FdbRowShape = z.object({
  vid: count,
  kind: z.enum(['unicast', 'multicast', 'spvid']),
  address: mac.nullable(),
  in: z.string().nullable(),
  out: z.array(z.string()).readonly(),
  local: z.boolean(),
  bridge: z.string().nullable().describe("Name of a unicast row's destination, or of a tree's root"),
  isid: count.nullable(),
  baseVid: count.optional().describe('The VLAN in which `vid` names a tree'),
  root: mac.optional().describe('The bridge whose tree `vid` names'),
  static: z.literal(true).optional().describe('The row is configured, and not computed'),
});

export const MacRow = z.object({
  isid,
  vid: count,
  address: mac,
  port: z.string().nullable(),
  bridge: z.string().nullable().describe('Name of the bridge that the address lies behind, or else its B-MAC'),
  systemId: mac.nullable(),
  age: count.describe('Seconds since the last frame from it'),
});

export const TcnRow = z.object({
  isid,
  vid: count,
  tcn: z.enum(['snoop', 'always', 'never']),
  bpdus: count.describe("Customers' BPDUs, from ports and from the backbone"),
  changes: count.describe('Topology changes that called for a flush, without their repeats'),
  inside: count.describe('BPDUs whose Snoop bit spared the service a flush'),
  flushes: count.describe('Fewer than the changes if the rate limit has merged some'),
  lastFlush: count.nullable().describe('Seconds ago'),
  lastSender: mac.nullable().describe('The source of the last change'),
  running: count.describe('Changes whose BPDUs may still be repeated'),
  marking: z.array(z.string()).describe('Ports that would set the Snoop bit now'),
  unsure: z.array(z.string()).describe('Ports with "snoop-bit: mark" that would leave it 0'),
});

export const DropRow = z.object({ port: z.string(), reason: z.string(), frames: count, meaning: z.string() });

export const EventRow = z.object({
  id: count,
  time: z.string().describe('ISO 8601'),
  level: z.enum(['info', 'warn', 'error']),
  kind: z.string(),
  port: z.string().nullable(),
  message: z.string(),
});

export const ChangeRow = z.object({
  item: z.string().describe('As "service 1000", "port eth1" or "overload"'),
  action: z.enum(['added', 'changed', 'removed']).describe('Compared with the file'),
  value: z.unknown().describe('In the form of a configuration file; null if removed'),
  time: z.string().describe('ISO 8601'),
});

export type ChangeRow = z.infer<typeof ChangeRow>;
export type Summary = z.infer<typeof Summary>;
export type PortRow = z.infer<typeof PortRow>;
export type NeighborRow = z.infer<typeof NeighborRow>;
export type DatabaseRow = z.infer<typeof DatabaseRow>;
export type NodeRow = z.infer<typeof NodeRow>;
export type AdoptionRow = z.infer<typeof AdoptionRow>;
export type ServiceRow = z.infer<typeof ServiceRow>;
export type MoveRow = z.infer<typeof MoveRow>;
export type FdbRowShape = z.infer<typeof FdbRowShape>;
export type MacRow = z.infer<typeof MacRow>;
export type TcnRow = z.infer<typeof TcnRow>;
export type DropRow = z.infer<typeof DropRow>;
export type EventRow = z.infer<typeof EventRow>;
