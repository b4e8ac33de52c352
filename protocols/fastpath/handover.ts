/** Takes Fastpath across a restart. The successor keeps the run and the tokens, so its neighbors notice nothing. */
import { z } from 'zod';
import { HandoverPart, type HandoverParts } from '../../bridge/handover.ts';
import type { Port } from '../../forwarding/port.ts';
import type { Duration, Instant } from '../../forwarding/time.ts';
import type { Fastpath } from './fastpath.ts';
import type { HostPathRelay } from './relays/host-paths.ts';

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

const order = z.object({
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
export type OrderState = z.infer<typeof order>;

const tree = z.object({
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
export type TreeState = z.infer<typeof tree>;

/** With no port, the host is one of our own customers. */
const host = z.object({ high: z.int(), low: z.int(), port: z.string().optional() });

const vlan = z.object({
  vid: z.int(),
  locks: z.array(host.extend({ age: z.number() })),
  paths: z.array(z.object({ a: host, b: host, age: z.number(), idle: z.number() })),
});
type VlanState = z.infer<typeof vlan>;

const FASTPATH = new HandoverPart('fastpath', 1, z.object({ order, trees: z.array(tree), vlans: z.array(vlan) }));

export function handOverFastpath({ order, trees, hostPaths }: Fastpath, now: Instant, hold: Duration): HandoverParts {
  if (order.links.size === 0) return {};
  return FASTPATH.of({
    trees: trees.handOver(now, hold),
    order: order.handOver(now, hold),
    vlans: hostPaths.finders.map(({ relay }) => stateOf(relay, now)),
  });
}

/** Returns whether it took anything. `configure` must then follow. */
export function takeOverFastpath({ core, order, trees, hostPaths }: Fastpath, now: Instant): boolean {
  const state = core.inherited.read(FASTPATH);
  if (state === undefined) return false;
  const ports = new Map([...order.links.keys()].map((port) => [port.name, port]));
  // Nobody could be told of a branch that is lost. A new run has the neighbors repair whatever led through us.
  if (!state.order.links.every(({ port }) => ports.has(port)) || !state.trees.every(({ id }) => trees.isInScope(id))) {
    core.inherited.ignored.add('fastpath (a port or a VLAN has gone)');
    return false;
  }
  order.takeOver(state.order, now);
  trees.takeOver(state.trees, ports, now);
  for (const each of state.vlans) {
    const relay = hostPaths.relayOf(each.vid);
    if (relay !== undefined) restore(relay, each, ports, now);
  }
  return true;
}

function stateOf({ vid, locks, paths }: HostPathRelay, now: Instant): VlanState {
  const whole = paths.all(now).filter(({ broken }) => !broken);
  return {
    vid,
    locks: locks.all(now).map(({ high, low, port, seenAt }) => ({ high, low, port: port.name, age: now - seenAt })),
    paths: whole.map((path) => {
      const [a, b] = [path.a, path.b].map(({ high, low, side }) => ({ high, low, port: side?.name }));
      return { a, b, age: now - path.since, idle: now - paths.refresh(path).usedAt };
    }),
  };
}

function restore(
  { locks, paths }: HostPathRelay,
  state: VlanState,
  ports: ReadonlyMap<string, Port>,
  now: Instant,
): void {
  for (const { high, low, port: name = '', age } of state.locks) {
    const port = ports.get(name);
    if (port !== undefined) locks.restore({ high, low, port, seenAt: now - age });
  }
  for (const { a, b, age, idle } of state.paths) {
    if ([a, b].some(({ port }) => port !== undefined && !ports.has(port))) continue;
    const [one, other] = [a, b].map(({ high, low, port = '' }) => ({ high, low, side: ports.get(port) }));
    const path = paths.confirm(one, other, now - age);
    if (path !== undefined) path.usedAt = now - idle;
  }
}
