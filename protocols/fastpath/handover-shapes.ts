/** What Fastpath hands to its successor. */
import { z } from 'zod';

const standing = z.object({ rootPriority: z.int(), root: z.string(), hops: z.int() });

const settings = z.object({
  vid: z.int(),
  mode: z.enum(['fastpath', 'fastpath-trees']),
  loopPrevention: z.enum(['up-down', 'lock-only']),
});

const hello = z.object({
  type: z.literal('order-hello'),
  priority: z.int(),
  systemId: z.string(),
  run: z.int(),
  sequence: z.int(),
  holdingTime: z.int(),
  epoch: z.int(),
  bid: standing,
  rank: standing,
  token: z.int(),
  echo: z.int(),
  name: z.string(),
  vids: z.array(z.int()).readonly(),
  settings: z.array(settings).readonly().optional(),
});

export const orderState = z.object({
  priority: z.int(),
  run: z.int(),
  sequence: z.int(),
  ballot: z.object({ epoch: z.int(), bid: standing }),
  rank: standing,
  links: z.array(
    z.object({
      port: z.string(),
      token: z.int(),
      age: z.number(),
      known: z.string().optional(),
      twoWay: z.boolean(),
      heard: hello.optional(),
    }),
  ),
});
export type OrderState = z.infer<typeof orderState>;

export const treeState = z.object({
  id: z.object({
    baseVid: z.int(),
    configured: z.boolean(),
    vid: z.int(),
    root: z.string(),
    run: z.int(),
    generation: z.int(),
  }),
  parent: z.string().optional(),
  age: z.number(),
  rootName: z.string(),
  beat: z.int(),
  holdingTime: z.number(),
  serial: z.int(),
  formerSerial: z.int(),
  inDoubt: z.boolean(),
  cutOff: z.boolean(),
  offered: z.array(z.tuple([z.string(), z.int()])),
  branches: z.array(z.object({ port: z.string(), serial: z.int(), members: z.array(z.int()).readonly() })),
});
export type TreeState = z.infer<typeof treeState>;

/** With no port, the host is one of our own customers. */
const host = z.object({ high: z.int(), low: z.int(), port: z.string().optional() });

export const vlanState = z.object({
  vid: z.int(),
  locks: z.array(host.extend({ age: z.number() })),
  paths: z.array(z.object({ a: host, b: host, age: z.number(), idle: z.number() })),
});
export type VlanState = z.infer<typeof vlanState>;
