/** What the diagnosis routes take and return. */
import { z } from 'zod';

const vid = z.int().min(1).max(4094);
const word = z.string().min(1).max(255);
const bridge = word.describe("A bridge's name, or its B-MAC");
const milliseconds = z.number().describe('Milliseconds');

export const TraceRequest = z.strictObject({
  port: word.describe('Where the frame comes in'),
  hex: z.string().max(40_000).optional().describe('The whole frame, in place of a description'),
  source: word.optional().describe("The customer's source address"),
  destination: word.optional().describe("The customer's destination address; default: broadcast"),
  vlan: vid.optional().describe("The customer's VLAN tag"),
  sVlan: vid.optional().describe("The customer's S-VLAN tag, outside that one"),
  size: z.int().min(18).max(65_535).optional().describe('Bytes in the customer frame, with no FCS; default: 60'),
  backboneSource: bridge.optional(),
  backboneDestination: bridge.optional().describe("Default: the group address of the source's tree for the service"),
  vid: vid.optional().describe("The B-VID; default: the service's"),
  isid: z.int().min(0).max(0xffffff).optional(),
});
export type TraceRequest = z.infer<typeof TraceRequest>;

export const TraceResult = z.object({
  port: z.string(),
  frame: z.string().describe('The frame, in one line'),
  steps: z.array(z.string()),
  outcome: z.enum(['forwarded', 'dropped', 'local', 'ignored']),
  sent: z.array(z.object({ port: z.string(), frame: z.string(), hex: z.string() })),
  drops: z.array(z.object({ port: z.string(), reason: z.string(), meaning: z.string() })),
});
export type TraceResult = z.infer<typeof TraceResult>;

export const TracerouteRequest = z.strictObject({
  target: bridge,
  vid: vid.optional().describe('The B-VID; default: the first'),
  level: z.int().min(0).max(7).default(4).describe('The maintenance domain level'),
  timeout: milliseconds.min(1).max(10_000).default(1000),
});
export type TracerouteRequest = z.infer<typeof TracerouteRequest>;

export const PingRequest = TracerouteRequest.extend({
  size: z.int().min(60).max(65_535).default(60).describe('Bytes in the frame, with no FCS'),
});
export type PingRequest = z.infer<typeof PingRequest>;

const Aim = z.object({ name: z.string().nullable(), systemId: z.string(), vid: z.number() });
export type Aim = z.infer<typeof Aim>;

export const PingResult = Aim.extend({
  size: z.number(),
  port: z.string().nullable().describe('By which the message that was answered left'),
  roundTrip: milliseconds.nullable(),
});
export type PingResult = z.infer<typeof PingResult>;

export const PingAllRequest = PingRequest.omit({ target: true });
export type PingAllRequest = z.infer<typeof PingAllRequest>;

export const PingAllResult = z.object({
  vid: z.number(),
  size: z.number(),
  bridges: z.array(PingResult.omit({ vid: true, size: true })).describe('Every other bridge to which a path leads'),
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

export const CaptureRequest = z.strictObject({
  port: word,
  count: z.int().min(1).optional().describe('End after this many frames'),
  duration: milliseconds.min(1).max(86_400_000).optional(),
  snapLength: z.int().min(14).max(65_535).default(65_535).describe('Bytes kept of each frame'),
});
export type CaptureRequest = z.infer<typeof CaptureRequest>;
