/** Takes Fastpath across a restart. The successor keeps the run and the tokens, so its neighbors notice nothing. */
import { z } from 'zod';
import type { Core } from '../../bridge/core.ts';
import { HandoverPart, type HandoverParts } from '../../bridge/handover.ts';
import type { Port } from '../../forwarding/port.ts';
import type { Duration, Instant } from '../../forwarding/time.ts';
import { orderState, treeState, vlanState, type VlanState } from './handover-shapes.ts';
import type { HostPaths } from './host-paths.ts';
import type { Order } from './order.ts';
import type { HostPathRelay } from './relays/host-paths.ts';
import type { Trees } from './trees.ts';

interface Parts {
  readonly core: Core;
  readonly order: Order;
  readonly trees: Trees;
  readonly hostPaths: HostPaths;
}

const FASTPATH = new HandoverPart(
  'fastpath',
  1,
  z.object({ order: orderState, trees: z.array(treeState), vlans: z.array(vlanState) }),
);

export function handOverFastpath({ order, trees, hostPaths }: Parts, now: Instant, hold: Duration): HandoverParts {
  if (order.links.size === 0) return {};
  return FASTPATH.of({
    trees: trees.handOver(now, hold),
    order: order.handOver(now, hold),
    vlans: hostPaths.finders.map(({ relay }) => stateOf(relay, now)),
  });
}

/** Returns whether it took anything. `configure` must then follow. */
export function takeOverFastpath({ core, order, trees, hostPaths }: Parts, now: Instant): boolean {
  const state = core.inherited.read(FASTPATH);
  if (state === undefined) return false;
  const ports = new Map([...order.links.keys()].map((port) => [port.name, port]));
  // Nobody could be told of a branch that is lost. A new run has the neighbors repair whatever led through us.
  if (
    !state.order.links.every(({ port }) => ports.has(port)) ||
    !state.trees.every(({ id }) => trees.scope.includes(id))
  ) {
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
