/** The JSON that `spbd show` and the REST API return. Scripts depend on these fields: add, but never take away. */
import { z } from 'zod';

export const mac = z.string().describe('Lower case, with colons');
export const count = z.number().int();
export const name = z.string().nullable().describe("The bridge's host name, once its LSP has arrived");
export const isid = count.nullable().describe('Null for a service that is known by its VID');

export const CoreSummary = z.object({
  name: z.string(),
  systemId: mac,
  datapath: z.enum(['kernel', 'userspace']),
  priority: count,
  rpfc: z.enum(['always', 'off', 'sampled', 'relaxed']).describe('The ingress check of unicast'),
  uptime: count.describe('Seconds'),
  neighbors: count.describe('Adjacencies that are up'),
  rows: count,
  services: count.describe('Services configured here'),
  macs: count,
  settled: z.boolean().describe('No LSP waits to be issued or acknowledged, and the tables match the database'),
  problems: z.array(z.string()),
  problemCodes: z.array(z.string()).describe('The stable code of each problem, in the same order'),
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
  cleared: count.nullable().describe('Seconds since its counters were cleared; null if they never were'),
  shared: z.boolean().describe('Configured as a shared segment'),
  bridged: z.boolean().describe('A Linux bridge has the port too, and is kept from the frames of spbd'),
  pattern: z.string().nullable().describe('Of a guest: what its name matches'),
  host: z.boolean().describe("It is a service's host-interface"),
  rpfcWaived: count.describe('Frames that failed the ingress check, and that the rpfc policy let through'),
  superframes: z.boolean().describe('The kernel datapath sends unsegmented frames by this backbone port'),
  superframesReason: z.string().nullable().describe('Why it does, or does not'),
  problem: z.string().nullable(),
});

export const NeighborRow = z.object({
  port: z.string(),
  systemId: mac,
  name,
  state: z.enum(['up', 'initializing', 'down']),
  problem: z.string().nullable().describe('Why the neighbor is refused, or of no use for SPB'),
  since: count.describe('Seconds in this state'),
  holdTime: count.describe('Seconds until the neighbor is given up'),
  protocols: z
    .array(z.enum(['isis', 'fastpath']))
    .describe('Whose hellos it sends. With both, the state is that of IS-IS'),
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
  floods: z
    .array(z.string())
    .readonly()
    .optional()
    .describe('While a tree waits for agreement: the ports that floods take'),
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

export const DropRow = z.object({ port: z.string(), reason: z.string(), frames: count, meaning: z.string() });

/** Each protocol adds its own fields. */
export interface Summary extends z.infer<typeof CoreSummary> {}
export type PortRow = z.infer<typeof PortRow>;
export type NeighborRow = z.infer<typeof NeighborRow>;
export type ServiceRow = z.infer<typeof ServiceRow>;
export type FdbRowShape = z.infer<typeof FdbRowShape>;
export type MacRow = z.infer<typeof MacRow>;
export type DropRow = z.infer<typeof DropRow>;
