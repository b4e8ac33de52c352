/** What the routes for traces and captures take and return. */
import { z } from 'zod';

export const vidField = z.int().min(1).max(4094);
const word = z.string().min(1).max(255);
export const bridgeField = word.describe("A bridge's name, or its B-MAC");
export const milliseconds = z.number().describe('Milliseconds');

export const TraceRequest = z.strictObject({
  port: word.describe('Where the frame comes in'),
  hex: z.string().max(40_000).optional().describe('The whole frame, in place of a description'),
  source: word.optional().describe("The customer's source address"),
  destination: word.optional().describe("The customer's destination address; default: broadcast"),
  vlan: vidField.optional().describe("The customer's VLAN tag"),
  sVlan: vidField.optional().describe("The customer's S-VLAN tag, outside that one"),
  size: z.int().min(18).max(65_535).optional().describe('Bytes in the customer frame, with no FCS; default: 60'),
  backboneSource: bridgeField.optional(),
  backboneDestination: bridgeField
    .optional()
    .describe("Default: the group address of the source's tree for the service"),
  vid: vidField.optional().describe("The B-VID; default: the service's"),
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

export const CaptureRequest = z.strictObject({
  port: word,
  count: z.int().min(1).optional().describe('End after this many frames'),
  duration: milliseconds.min(1).max(86_400_000).optional(),
  snapLength: z.int().min(14).max(65_535).default(65_535).describe('Bytes kept of each frame'),
});

export type CaptureRequest = z.infer<typeof CaptureRequest>;
