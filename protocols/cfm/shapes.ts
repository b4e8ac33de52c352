/** What the routes for ping and traceroute take and return. */
import { z } from 'zod';
import { bridgeField, milliseconds, vidField } from '../../bridge/diagnosis-shapes.ts';

export const TracerouteRequest = z.strictObject({
  target: bridgeField,
  vid: vidField.optional().describe('The B-VID, or the VID of an spbv or fastpath-trees VLAN; default: the first'),
  level: z.int().min(0).max(7).default(4).describe('The maintenance domain level'),
  timeout: milliseconds.min(1).max(10_000).default(1000),
});
export type TracerouteRequest = z.infer<typeof TracerouteRequest>;

export const SHORTEST_PROBE = 60;

export const PingRequest = TracerouteRequest.extend({
  size: z.int().min(SHORTEST_PROBE).max(65_535).default(SHORTEST_PROBE).describe('Bytes in the frame, with no FCS'),
});
export type PingRequest = z.infer<typeof PingRequest>;

const Named = z.object({ name: z.string().nullable(), systemId: z.string() });
const treeVid = z.number().optional().describe("In a VLAN of source trees, the VID of this bridge's tree");
const Aim = Named.extend({ vid: z.number(), treeVid });
export type Aim = z.infer<typeof Aim>;

export const PingResult = Aim.extend({
  size: z.number(),
  port: z.string().nullable().describe('By which the message that was answered left'),
  roundTrip: milliseconds.nullable(),
});
export type PingResult = z.infer<typeof PingResult>;

const LinkEnd = Named.extend({ port: z.string().nullable() });

export const PathSizeResult = Aim.extend({
  size: z.number(),
  largest: z.number().nullable().describe('The longest frame, up to size, that was answered; null if none was'),
  link: z
    .object({ from: LinkEnd, to: LinkEnd })
    .nullable()
    .describe('The first link that loses a longer frame; null if size passes, or if it cannot be told'),
});
export type PathSizeResult = z.infer<typeof PathSizeResult>;

export const PingAllRequest = PingRequest.omit({ target: true });
export type PingAllRequest = z.infer<typeof PingAllRequest>;

export const PingAllResult = z.object({
  vid: z.number(),
  treeVid,
  size: z.number(),
  bridges: z
    .array(PingResult.omit({ vid: true, treeVid: true, size: true }))
    .describe('Every other bridge to which a path leads'),
  incomplete: z
    .boolean()
    .optional()
    .describe("An S2IS's adopter did not list the bridges in time, so the silent ones are missing"),
});
export type PingAllResult = z.infer<typeof PingAllResult>;

const Hop = z.object({
  hop: z.number(),
  name: z.string().nullable(),
  systemId: z.string(),
  in: z.string().nullable(),
  out: z.string().nullable(),
  action: z.enum(['forwarded', 'reached', 'rpfc', 'unknown-destination', 'port-down', 'same-port', 'ttl-expired']),
  roundTrip: milliseconds,
});
export type Hop = z.infer<typeof Hop>;

export const TracerouteResult = Aim.extend({
  reached: z.boolean(),
  paths: z
    .array(z.object({ port: z.string(), hops: z.array(Hop) }))
    .describe('One, except from an S2IS that has no row for the target and tries both trunks'),
});
export type TracerouteResult = z.infer<typeof TracerouteResult>;
