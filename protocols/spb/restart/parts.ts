/** What SPB leaves to a successor. Ports go by name, and PDUs as they are on the wire, in base64. */
import { z } from 'zod';
import { HandoverPart } from '../../../bridge/handover.ts';
import { MIGRATION_STAGES } from '../../../codec/isis/index.ts';
import { KINDS } from '../../../codec/migration-tlv.ts';

const mac = z.string().regex(/^[0-9a-f]{2}(:[0-9a-f]{2}){5}$/);
const pairs = z.array(z.tuple([z.int(), z.int()]));
const tlvs = z.array(z.object({ kind: z.enum(KINDS), isid: z.int(), vid: z.int(), bridge: mac, value: z.number() }));

const circuit = z.object({
  port: z.string(),
  id: z.int(),
  neighbor: z
    .object({
      systemId: mac,
      circuitId: z.int().optional(),
      name: z.string().optional(),
      age: z.number(),
      problem: z.string().optional(),
      suppressed: z.boolean().optional(),
      /** Its last, if the adjacency is up. */
      hello: z.base64().optional(),
    })
    .optional(),
  lan: z
    .object({
      pseudonode: z.int().min(1).max(255),
      /** Of the port, as the neighbors know it. */
      address: mac,
      /** Those that are up. */
      neighbors: z.array(z.object({ address: mac, name: z.string().optional(), age: z.number(), hello: z.base64() })),
    })
    .optional(),
});
export type CircuitState = z.infer<typeof circuit>;

/** Each item's key and its fragment, in the order of placing. */
const homes = z.array(z.tuple([z.string(), z.int().min(0)]));
const layout = z.object({ fragments: z.int().min(1), links: homes, opaque: homes, services: homes, groups: homes });
export type LayoutState = z.infer<typeof layout>;

const adoptee = z.object({
  port: z.string(),
  adopter: mac,
  epoch: z.int(),
  table: z.int(),
  digest: z.int(),
  /** The rows are those of that table. */
  current: z.boolean(),
  tlvs,
  /** What the table says of SPBV, beside the trees. */
  verdicts: z
    .array(z.object({ kind: z.enum(['support', 'spvid', 'clash']), vid: z.int(), address: mac, value: z.int() }))
    .optional(),
});
export type AdopteeState = z.infer<typeof adoptee>;

const ward = z.object({ port: z.string(), hops: z.int(), number: z.int(), request: z.base64() });
export type WardState = z.infer<typeof ward>;

const isids = z.object({ clashes: tlvs, vetted: pairs.optional() });
export type IsidsState = z.infer<typeof isids>;

const entry = z.object({
  vid: z.int(),
  kind: z.enum(['unicast', 'multicast', 'spvid']),
  address: mac.nullable(),
  in: z.string().nullable(),
  out: z.array(z.string()).readonly(),
  takenFrom: z.array(z.string()).readonly().optional(),
  local: z.boolean(),
  baseVid: z.int().optional(),
  root: mac.optional(),
});

const spb = z.object({
  role: z.enum(['full', 's2is']),
  lastCircuitId: z.int(),
  circuits: z.array(circuit),
  /** Each with the time that it has left. */
  lsps: z.array(z.tuple([z.base64(), z.number()])),
  overflowing: z.boolean(),
  layout,
  sourceId: z.object({ value: z.int(), configured: z.int().optional(), conflict: mac.optional() }),
  spvids: pairs,
  establishedVlans: z.array(z.string()),
  isids,
  entries: z.array(entry),
  receivers: z.array(z.object({ vid: z.int(), isid: z.int(), address: mac, silent: z.boolean().optional() })),
  wards: z.array(ward).optional(),
  adoptee: adoptee.optional(),
  names: z.array(z.tuple([mac, z.string()])).optional(),
});
export type SpbState = z.infer<typeof spb>;

/** One part, since entries are safe only with the adjacencies and the database that will correct them. */
export const SPB = new HandoverPart('spb', 1, spb);

export const MOVES = new HandoverPart(
  'moves',
  1,
  z.object({
    moves: z.array(z.object({ isid: z.int(), from: z.int(), to: z.int(), stage: z.enum(MIGRATION_STAGES) })).readonly(),
    installed: z.number().optional(),
  }),
);

/** `age` is the time since the last start that was no restart. */
export const STARTUP = new HandoverPart('startup', 1, z.object({ age: z.number() }));
