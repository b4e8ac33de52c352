/** A customer's site with two uplinks. Its spanning tree lets one forward, or has failed, and lets both. */
import { encodeBpdu, wrapBpdu } from '../../codec/bpdu.ts';
import { Frame } from '../../codec/frame.ts';
import { seconds } from '../../forwarding/time.ts';
import { describe, keptApart } from './customers.ts';
import { outwaitLocks, reaches, sendAll, warmUp } from './delivery.ts';
import { expectSame, Violation } from './violation.ts';

/** Not the host's address, or the TCN itself would show where that is. */
const SITE_BRIDGE = '0a:00:00:00:02:02';
/** From one uplink to the other. */
const SITE_DELAY = 5;
/** The site's storm control ends a frame that has come round so often. */
const MOST_ROUNDS = 4;
/** The loop guard's longest wait, for a spanning tree and then for the other bridge, and time to spare. */
const LOOP_LIMIT = seconds(12);

const REPAIR_TIME = seconds(1);

/** A blocked port opens when no probe has returned for 3 s. */
const REOPENING = seconds(4);

export const SITE_FAULTS = {
  'site-failover'({ design, dice, world }) {
    const service = dice.pick(design.services.filter(({ site }) => site));
    return service !== undefined && failOver(world, service);
  },
  'site-loop'(faults) {
    const service = faults.dice.pick(faults.design.services.filter(({ site }) => site && !site.looped));
    if (service === undefined) return false;
    faults.world.tell(`both uplinks of service ${service.id} forward`);
    service.site.looped = true;
    faults.later(`one uplink of service ${service.id} forwards`, () => (service.site.looped = false), { longest: 1e6 });
  },
};

function failOver(world, service) {
  const { site } = service;
  site.uplinks.reverse();
  const [{ name, port }] = site.uplinks;
  world.tell(`the site of service ${service.id} fails over to ${name}:${port}`);
  world.node(name).receive(port, wrapBpdu(encodeBpdu({ type: 'tcn', version: 0 }), SITE_BRIDGE), undefined);
}

/** Takes what leaves by a customer port. If that is an uplink of a looped site, the frame comes in by the other. */
export function crossSite(customers, node, port, frame, letter) {
  const { world } = customers;
  const isIt = (uplink) => uplink.name === node.name && uplink.port === port.name;
  const service = world.design.services.find(({ site }) => site?.looped && site.uplinks.some(isIt));
  if (service === undefined || letter?.rounds >= MOST_ROUNDS) return;
  const copy = Frame.of(frame.view());
  world.clock.schedule(world.now + SITE_DELAY, () => {
    const other = world.design.uplinksOf(service).find((uplink) => !isIt(uplink));
    if (other === undefined || !service.site.looped) return;
    if (letter === undefined) world.node(other.name).receive(other.port, copy, undefined);
    else customers.sendAgain(letter, other);
  });
}

/** The uplinks that forward, at bridges that run, each with its part. */
const uplinksIn = (parts, service) =>
  parts.flatMap((part) =>
    part.design.uplinksOf(service).flatMap((from) => (part.names.includes(from.name) ? { service, from, part } : [])),
  );

const hears = (uplink, to) =>
  uplink.from.name === to.name ? !keptApart(uplink.service, uplink.from, to) : reaches(uplink, to);

/** Whether the site joins two uplinks that have a path between them, and that some host's floods reach. */
export function isLoop(parts, service) {
  const [one, other] = uplinksIn(parts, service);
  if (other === undefined) return false;
  const hasPath = hears({ ...one, service: { ...service, isolateRoots: false } }, { ...other.from, leaf: false });
  return hasPath && [...service.members.values()].some((member) => hears(one, member) && hears(other, member));
}

const isBlocked = (world, { from: { name, port } }) =>
  world.problemsAt(name).some((problem) => problem.code === 'customer-loop' && problem.port.name === port);

/** A loop is found and named. Until it is broken it teaches the bridges nonsense, so afterwards all hosts speak again. */
export function checkLoops(world, customers, parts) {
  for (const service of world.design.services.filter(({ site }) => site)) {
    const uplinks = uplinksIn(parts, service);
    const members = parts.flatMap((part) => part.members(service));
    // No probe can prove such a loop, so the site mends it.
    if (uplinks.length === 2 && uplinks[0].part === uplinks[1].part && !isLoop(parts, service)) {
      service.site.looped = false;
      world.advance(REOPENING);
    }
    for (
      const since = world.now;
      isLoop(parts, service) && !uplinks.some((uplink) => isBlocked(world, uplink));
      world.advance(200)
    ) {
      if (world.now > since + LOOP_LIMIT)
        throw new Violation('explained', `no bridge names the loop at the site of service ${service.id}`);
      for (const from of members) customers.send(service, from);
    }
    outwaitLocks(world, service);
    sendAll(
      customers,
      members.map((from) => ({ service, from })),
    );
  }
}

/** The site's host and every other hear each other once. After a fail-over it is found though it has said nothing. */
export function checkSites(world, customers, parts) {
  for (const service of world.design.services.filter(({ site }) => site)) {
    const peersOf = (uplinks) =>
      [...service.members.values()].filter((member) => uplinks.some((uplink) => hears(uplink, member)));
    // An overloaded bridge can keep some hosts from the uplink that the loop guard has left open.
    const openUplinks = () => {
      const all = uplinksIn(parts, service);
      const open = all.filter((uplink) => !isBlocked(world, uplink));
      return isLoop(parts, service) && open.length === 1 ? open : all;
    };
    const checkReached = (words) => {
      const to = { name: 'the site', host: service.site.host };
      const calls = peersOf(openUplinks()).map((from) => ({ service, from, to }));
      warmUp(customers, calls);
      const letters = sendAll(customers, calls);
      // A frame for a host that never answers is shown at the edges within `repair-time`, and then has to get there.
      if (service.mode === 'fastpath') world.advance(REPAIR_TIME);
      for (const { letter } of letters) expectSame('sites', `${describe(letter)}${words}`, letter.atSite, ['the site']);
    };
    outwaitLocks(world, service);
    const uplinks = uplinksIn(parts, service);
    const letters = uplinks.map(({ from }) => customers.send(service, from));
    sendAll(customers, []);
    expectSame(
      'sites',
      `the broadcast of the site of service ${service.id}`,
      letters.flatMap(({ receivers }) => receivers),
      peersOf(openUplinks()).map(({ name }) => name),
    );
    checkReached('');
    if (service.site.looped) continue;
    failOver(world, service);
    sendAll(customers, []);
    checkReached(', after a fail-over,');
  }
}
