/** The rule that nothing fails in silence, and that no bridge cries wolf. */
import { seconds } from '../../forwarding/time.ts';
import { spb } from '../../protocols/spb/index.ts';
import { describe, keptApart } from './customers.ts';
import { outwaitLocks, reaches, sendAll, warmUp } from './delivery.ts';
import { isLoop } from './sites.ts';
import { Violation } from './violation.ts';

/** A problem that rests on frames, such as one that failed authentication, is listed for a while after the last. */
const LINGERING = seconds(30);

/**
 * While bridges differ, each pair that the design promises talks, or a problem explains why not. Returns the kinds of
 * discord that were needed to explain something.
 */
export function checkExplained(world, customers, parts) {
  const { services, discords } = world.design;
  const hosts = services.flatMap((service) =>
    parts.flatMap((part) => part.members(service).map((from) => ({ service, from, part }))),
  );
  const promised = (host) =>
    host.part
      .members(host.service)
      .filter((to) => to !== host.from && host.from.transmit && to.receive && reaches(host, to));
  const needed = new Set();
  const judge = ({ service, part, letter }, to) => {
    if (letter.receivers.includes(to.name)) return;
    if (isHeldByMove(world, service, letter.from, to)) return;
    const cause = [...discords].find((discord) => discord.harms(service) && isNamed(discord, part));
    if (cause !== undefined) return void needed.add(cause.kind);
    const standing = [...discords].map(({ kind, name }) => `${kind} at ${name}`).join(' and ');
    const listed = part.names.flatMap((name) => world.problemsAt(name).map((problem) => inWords(name, problem)));
    throw new Violation(
      'explained',
      `${describe(letter)} did not reach ${to.name}, with ${standing}, and none of these explains it: [${listed.join(' ')}]`,
    );
  };
  for (const service of services) outwaitLocks(world, service);
  for (const flood of sendAll(customers, hosts)) for (const to of promised(flood)) judge(flood, to);
  const pairs = hosts.flatMap((host) => promised(host).map((to) => ({ ...host, to })));
  warmUp(customers, pairs);
  for (const call of sendAll(customers, pairs)) judge(call, call.to);
  return needed;
}

/**
 * A difference or a lost member may hold a move up, and a member that joins meanwhile has one VID alone. Whether the
 * receiver lacks the sender's VID for that reason, and one of the two says so.
 */
function isHeldByMove(world, { mode, isid }, from, to) {
  if (mode !== 'spbm') return false;
  const [sender, receiver] = [from, to].map(({ name }) =>
    world
      .node(name)
      .bridge.protocols.of(spb)
      .migrations.services.find((spec) => spec.isid === isid),
  );
  if (!sender || !receiver || [receiver.vid, receiver.otherVid].includes(sender.vid)) return false;
  return [from, to]
    .flatMap(({ name }) => world.problemsAt(name))
    .some(({ code, message }) => code === 'service-mismatch' && new RegExp(`${isid} .* mid-move`).test(message));
}

/** Whether a bridge of this part that the discord concerns lists a problem of its code that names its cause. */
function isNamed({ name, service, codes, cause }, { world, names }) {
  if (!names.includes(name)) return false;
  const places = service
    ? names.filter((node) => node === name || service.members.has(node)).map((node) => ({ node }))
    : world.soundEnds(name).flatMap((end) => [end, end.far]);
  return places.some(({ node, port }) =>
    world
      .problemsAt(node)
      .some(
        (problem) =>
          codes.includes(problem.code) &&
          cause.test(problem.message) &&
          (service ? problem.message.includes(`${service.isid}`) : problem.port?.name === port),
      ),
  );
}

/** The members of SPB services that the design joins and links join, but that have no path. */
const pathless = (part) =>
  part.design.services
    .filter(({ mode }) => mode.startsWith('spb'))
    .flatMap((service) =>
      part.members(service).flatMap((from, index, all) =>
        all
          .slice(index + 1)
          .filter((to) => !keptApart(service, from, to) && !reaches({ service, from, part }, to))
          .map((to) => ({ service, from, to })),
      ),
    );

const hasBrokenPath = (part, name) =>
  part.design.services.some(({ members, paths }) => members.has(name) && paths?.some((path) => !part.isWhole(path)));

/** Where bridges agree, what keeps a pair apart is a lost neighbor, the lack of a Full IS, or an overloaded bridge. */
export function checkCutsNamed(part) {
  const { world, design, names } = part;
  const lists = (name, code, suits = () => true) =>
    world.problemsAt(name).some((problem) => problem.code === code && suits(problem));
  for (const end of names.flatMap((name) => design.endsOf(name))) {
    const port = world.node(end.node).bridge.ports.get(end.port);
    const isLost = !end.removed && world.acquainted.has(port) && !(world.carries(end) && world.carries(end.far));
    if (isLost && !lists(end.node, 'neighbor', (problem) => problem.port === port))
      throw new Violation('explained', `${end.node} does not say that it has lost its neighbor on ${end.port}`);
  }
  for (const name of names)
    if (hasBrokenPath(part, name) && !lists(name, 'path-broken'))
      throw new Violation('explained', `${name} does not say that a path of its own is broken`);
  for (const { service, from, to } of pathless(part)) {
    const isOfIt = ({ message }) => message.includes(`${service.isid ?? service.vid} cannot`);
    if (!(part.hasFullIs ? names.some((name) => lists(name, 'overload-cut', isOfIt)) : lists(from.name, 'orphan')))
      throw new Violation(
        'explained',
        `no bridge says why service ${service.id} has no path from ${from.name} to ${to.name}`,
      );
  }
}

/** By code, when a network whose bridges agree has reason to list a problem. No other code ever has. */
const GROUNDS = {
  neighbor: ({ world }, name, port) => !world.soundEnds(name).some((end) => end.port === port),
  orphan: ({ hasFullIs, speaksIsis }) => speaksIsis && !hasFullIs,
  'setting-ignored': ({ design, speaksIsis }, name) =>
    !speaksIsis || design.bridge(name).role === 's2is' || design.bridge(name).overload,
  'path-broken': hasBrokenPath,
  'overload-cut': ({ design, names }) => names.some((name) => design.bridge(name).overload),
  'service-floodless': (part, name) =>
    part.design.services.some(
      (service) =>
        service.members.has(name) &&
        ['transmit', 'receive'].some((key) => part.members(service).every((member) => !member[key])),
    ),
  'customer-loop': ({ design }, name, port, parts) =>
    design.services.some(
      (service) =>
        service.site?.uplinks.some((uplink) => uplink.name === name && uplink.port === port) && isLoop(parts, service),
    ),
};

export function checkFounded(world, parts) {
  const unfounded = () =>
    parts.flatMap((part) =>
      part.names.flatMap((name) =>
        world
          .problemsAt(name)
          .filter(({ code, port }) => !GROUNDS[code]?.(part, name, port?.name, parts))
          .map((problem) => inWords(name, problem)),
      ),
    );
  for (const since = world.now; unfounded().length > 0; world.advance(seconds(2)))
    if (world.now > since + LINGERING)
      throw new Violation('founded', `nothing is amiss, but there is ${unfounded()[0]}`);
}

const inWords = (name, { code, message }) => `${code} at ${name}: ${message}`;
