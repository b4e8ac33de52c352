/** The invariants on what a quiet network does with customers' frames. */
import { cfm } from '../../protocols/cfm/index.ts';
import { pingAll } from '../../protocols/cfm/probes.ts';
import { PingAllRequest } from '../../protocols/cfm/shapes.ts';
import { describe, keptApart } from './customers.ts';
import { GROUP } from './design.ts';
import { expectSame, Violation } from './violation.ts';

/** Longer than any way across the network, with a Path Request and its reply. */
const CROSSING = 700;
const LOCK_TIME = 1000;

/** Sends at once, and waits for the last copy. Each sending comes back with its `letter`. */
export function sendAll(customers, sendings) {
  const letters = sendings.map((each) => ({ ...each, letter: customers.send(each.service, each.from, each.to) }));
  customers.world.advance(CROSSING);
  return letters;
}

/** Fastpath finds a path broken by losing a frame on it. */
export function warmUp(customers, pairs) {
  const onDemand = pairs.filter(({ service }) => service.mode === 'fastpath');
  return onDemand.length > 0 ? sendAll(customers, onDemand) : [];
}

/** Fastpath takes no broadcast from a new direction until the lock of the last one has run out. */
export function outwaitLocks(world, { mode }) {
  if (mode === 'fastpath') world.advance(LOCK_TIME);
}

export function checkDelivery(world, customers, parts) {
  const hosts = world.design.services.flatMap((service) =>
    parts.flatMap((part) => part.members(service).map((from) => ({ service, from, part }))),
  );
  const pairs = hosts.flatMap((host) =>
    [...host.service.members.values()].filter((to) => to !== host.from).map((to) => ({ ...host, to })),
  );
  const round = (sendings) => {
    const letters = sendAll(customers, sendings);
    for (const { letter } of letters) checkOnce(letter);
    return letters;
  };
  for (const { letter } of warmUp(customers, pairs)) checkOnce(letter);

  // Unless its service has a site, no host has spoken since the faults, so this goes by whatever they left in the MAC tables.
  for (const each of round(pairs.filter(({ from, to }) => from.transmit && to.receive))) {
    const { letter, to } = each;
    const arrived = letter.receivers.filter((name) => name === to.name);
    expectSame('delivered', describe(letter), arrived, reaches(each, to) ? [to.name] : []);
  }
  const toGroup = hosts
    .filter(({ service }) => service.mode === 'spbv')
    .map((host) => ({ ...host, to: { name: 'the group', host: GROUP } }));
  for (const each of round([...hosts, ...toGroup])) {
    const { letter, service, from } = each;
    const isPruned = each.to !== undefined && from.group?.transmit;
    const hears = (to) => to !== from && from.transmit && (isPruned ? to.group?.receive : to.receive);
    const due = [...service.members.values()].filter((to) => hears(to) && reaches(each, to)).map(({ name }) => name);
    expectSame('delivered', describe(letter), letter.receivers, due);
  }
  const known = pairs.filter(
    (each) => each.to.transmit && each.from.receive && reaches(each, each.to) && !each.service.route,
  );
  for (const { letter, service, from, to, part } of round(known)) {
    expectSame('delivered', describe(letter), letter.receivers, [to.name]);
    if (service.paths) {
      const path = part.pathInUse(service);
      const senders = letter.hops.map((hop) => hop.split(':')[0]);
      expectSame(
        'routed',
        `the way of ${describe(letter)}`,
        senders,
        path.filter((name) => name !== to.name),
      );
    }
    if (!service.mode.startsWith('spb')) continue;
    const way = part.hops(from.name, to.name, service.vid).map(({ node, port }) => `${node}:${port}`);
    expectSame('shortest', `the way of ${describe(letter)}`, letter.hops, way);
  }
}

/** One Full IS calls every bridge, down its tree on I-SID 255. */
export function checkDefaultTree(part) {
  const { world, design, names } = part;
  const vid = design.dice.pick(design.vlans.filter(({ mode }) => mode === 'spbm'))?.vid;
  const root = design.dice.pick(names);
  if (vid === undefined || !part.hasFullIs || names.length === 1) return;
  let answers;
  const request = PingAllRequest.parse({ vid });
  world
    .node(root)
    .act((bridge, now) => pingAll(bridge.protocols.of(cfm), request, now, ({ bridges }) => (answers = bridges)));
  world.runUntil(() => answers !== undefined);
  const heard = answers.filter(({ roundTrip }) => roundTrip !== null).map(({ systemId }) => systemId);
  const due = names
    .filter((name) => name !== root && part.hops(root, name, vid) !== undefined)
    .map((name) => part.idOf(name));
  expectSame('default-tree', `the answers to ${root} on VID ${vid}`, heard, due);
}

export function reaches({ service, from, part }, to) {
  if (service.paths) return part.pathInUse(service) !== undefined;
  if (service.mode === 'static') {
    const isForward = service.route[0].node === from.name;
    return service.route.every((hop) => part.world.carries(isForward ? hop : hop.far));
  }
  if (!part.names.includes(to.name) || keptApart(service, from, to)) return false;
  return (
    !service.mode.startsWith('spb') || (part.hasFullIs && part.hops(from.name, to.name, service.vid) !== undefined)
  );
}

function checkOnce(letter) {
  const { receivers, hops, from, service } = letter;
  if (new Set([from.name, ...receivers]).size <= receivers.length)
    throw new Violation('once', `${describe(letter)} came to ${receivers}`);
  // Head-end replication sends one copy to each receiver, and those may share links.
  const most = from.headEnd ? service.members.size - 1 : 1;
  if (hops.some((hop) => hops.filter((each) => each === hop).length > most))
    throw new Violation('loop-free', `${describe(letter)} went ${hops}`);
}
