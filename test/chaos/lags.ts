/** Storms for random fabrics in which one or two sites have a LAG on two bridges. */
import { BROADCAST } from '../../codec/mac.ts';
import { parseTopology } from '../../lab/topology.ts';
import { diceOf } from '../support/dice.ts';
import { datagram, reached } from '../support/lag.ts';
import { Story } from '../support/sim.ts';
import { expectSame, Violation } from './violation.ts';

const FLOWS = [0, 1, 2, 3];
/** A copy that has made so many hops is circling. */
const MOST_HOPS = 30;

function design(dice) {
  const bridges = Array.from({ length: dice.pick([3, 4, 5, 6, 6, 7]) }, (_, at) => `b${at}`);
  const replication = () => dice.pick(['tandem', 'tandem', 'head-end']);
  const nodes = Object.fromEntries(
    bridges.map((name) => [name, { lags: [], services: [{ isid: 1000, replication: replication(), ports: ['p'] }] }]),
  );
  const links = [];
  const join = (one, other) => {
    const port = `e${links.length}`;
    links.push({ endpoints: [`${one}:${port}`, `${other}:${port}`] });
    return port;
  };
  const two = () => {
    const one = dice.pick(bridges);
    return [one, dice.pick(bridges.filter((other) => other !== one))];
  };
  bridges.forEach((name, at) => join(name, bridges[(at + 1) % bridges.length]));
  for (let chords = dice.below(3); chords > 0; chords--) join(...two());
  for (const name of bridges.slice(1)) if (dice.chance(0.3)) nodes[name].role = 'auto';
  const sites = ['s1', 's2'].slice(dice.below(2)).map((name, at) => {
    const [twins, mode] = [two(), dice.pick(['active-active', 'active-active', 'active-standby'])];
    const members = twins.flatMap((twin) => {
      const interfaces = Array.from({ length: dice.pick([1, 1, 2]) }, () => join(twin, name));
      nodes[twin].lags.push({ name, id: 1 + at, mode, interfaces });
      nodes[twin].services[0].ports.push(name);
      return interfaces;
    });
    nodes[name] = { lags: [{ name: 'up', interfaces: members }], services: [{ isid: 1, ports: ['up', 'p'] }] };
    return { name, twins, mode };
  });
  return { bridges, sites, topology: parseTopology({ topology: { nodes, links } }) };
}

function cutAll(links) {
  for (const link of links) link.cut();
  return () => links.forEach((link) => link.mend());
}

/** Each returns what undoes it, if anything must. */
const FAULTS = {
  'cut a backbone link': ({ backbone, dice }) => cutAll([dice.pick(backbone)]),
  'cut a member': ({ members, dice }) => cutAll([dice.pick(members)]),
  'silence a link'({ net, dice }) {
    const link = dice.pick(net.links);
    link.silence(dice.pick([undefined, ...link.ends.map(({ node }) => node.name)]));
    return () => link.mend();
  },
  'cut off a twin': ({ backbone, twin }) =>
    cutAll(backbone.filter(({ ends }) => ends.some(({ node }) => node === twin))),
  'part the twins'({ backbone, bridges, site: { twins }, dice }) {
    // An arc of the ring, so that each twin is likely to keep a neighbor.
    const [from, to] = twins.map((name) => bridges.indexOf(name)).sort();
    const start = from - (to - from === bridges.length - 1 ? 0 : 1);
    const end = dice.between(from, to - 1);
    const half = Array.from({ length: end - start + 1 }, (_, at) => bridges.at(start + at));
    return cutAll(
      backbone.filter(({ ends: [one, other] }) => half.includes(one.node.name) !== half.includes(other.node.name)),
    );
  },
  'end a twin'({ twin, dice }) {
    twin[dice.pick(['stop', 'kill'])]();
    return () => twin.running || twin.start(dice.pick(['all', 'none']));
  },
  'pause a twin'({ twin }) {
    twin.pause();
    return () => twin.resume();
  },
  'restart a twin'({ twin, dice }) {
    if (twin.running) twin.restart(dice.pick([0, 500, 4000]));
  },
  'restart the site': ({ net, site }) => net.node(site.name).start(),
  'make the twins differ'({ net, twin, site }) {
    const setVlan = (vlan) =>
      net.edit(
        twin.name,
        ({ services }) => (services[0].ports.find((port) => port.interface === site.name).vlan = vlan),
      );
    setVlan(9);
    return () => setVlan(undefined);
  },
};

/** Throws a Violation. Returns whether it has judged the network with some twins apart, and both serving. */
export function stormAtLags(seed, tell = () => {}) {
  const dice = diceOf(~seed);
  const { bridges, sites, topology } = design(dice);
  const net = new Story(topology, { seed, delay: dice.pick([0.1, 2]), jitter: dice.pick([0, 1]) });
  const isMember = ({ ends }) => ends.some(({ node }) => node.name.startsWith('s'));
  const [members, backbone] = [net.links.filter(isMember), net.links.filter((link) => !isMember(link))];
  const hosts = [...net.nodes.keys()].sort();
  const [story, repairs, journeys] = [[], [], []];
  const words = (what) => `${what} (seed ${seed}, after: ${story.join(', ')})`;
  const frame = (from, to, flow) => datagram(net.host(from), to ? net.host(to) : BROADCAST, flow);
  const rows = ({ name, twins }) =>
    twins.flatMap((twin) => (net.node(twin).running ? net.show(twin, 'lags').filter((row) => row.name === name) : []));
  const pass = (span) => {
    for (let gap = 0.3, left = span; left > 0; left -= gap, gap = Math.min(2 * gap, 500)) {
      const from = dice.pick(hosts);
      journeys.push(net.inject(from, 'p', frame(from, dice.pick([undefined, ...hosts]), dice.below(8))));
      net.advance(gap);
    }
  };

  pass(dice.pick([0, 1000, 5000]));
  for (let count = dice.between(2, 8); count > 0; count--) {
    const site = dice.pick(sites);
    story.push(count === 1 && dice.chance(0.4) ? 'part the twins' : dice.pick(Object.keys(FAULTS)));
    tell(net.now, `${story.at(-1)}, at ${site.name}`);
    repairs.push(
      FAULTS[story.at(-1)]({ net, dice, bridges, backbone, members, site, twin: net.node(dice.pick(site.twins)) }),
    );
    pass(6000 * dice.random() ** 3);
    if (count > 1 && dice.chance(0.6)) repairs.shift()?.();
  }

  // With the faults still there, frames may be lost, but none may come twice or come back.
  for (const node of net.nodes.values()) node.resume();
  net.advance(5000);
  net.runUntilConverged();
  const isParted = sites.some((site) => rows(site).filter(({ floods }) => floods).length === 2);
  for (const from of hosts) {
    for (const flow of FLOWS) {
      const got = reached(net.send(from, 'p', frame(from, undefined, flow))).split(' ');
      expectSame(
        'lags',
        words(`those that got a flood from ${from}`),
        got,
        [...new Set(got)].filter((name) => name !== from),
      );
    }
  }

  for (const repair of repairs) {
    repair?.();
    pass(1000 * dice.random() ** 3);
  }
  net.runUntilConverged();
  if (journeys.some(({ hops }) => hops.some(({ path }) => path.length > MOST_HOPS)))
    throw new Violation('lags', words('a frame went round and round'));
  for (const site of sites) {
    const states = rows(site).map(({ state, floods }) => `${state}${floods ? ' floods' : ''}`);
    expectSame('lags', words(`the twins of ${site.name}`), states.sort(), [
      site.mode === 'active-active' ? 'up' : 'standby',
      'up floods',
    ]);
  }
  for (const from of hosts) {
    for (const flow of FLOWS)
      expectSame(
        'lags',
        words(`those that got a flood from ${from}`),
        reached(net.send(from, 'p', frame(from, undefined, flow))).split(' '),
        hosts.filter((name) => name !== from),
      );
  }
  const moves = () => bridges.map((name) => `${net.node(name).bridge.forwarder.edge.services.get(1000).macs.moves}`);
  const before = moves();
  for (const { name } of sites) {
    for (const other of hosts.filter((each) => each !== name)) {
      for (const flow of FLOWS) {
        for (const [from, to] of [
          [name, other],
          [other, name],
        ])
          expectSame(
            'lags',
            words(`those that got unicast from ${from}`),
            [reached(net.send(from, 'p', frame(from, to, flow)))],
            [to],
          );
      }
    }
  }
  expectSame('lags', words('the moves of addresses'), moves(), before);
  const complaints = hosts.flatMap((name) => [
    ...net.show(name, 'problems').filter(({ code }) => code !== 'drops-rising'),
    ...net.events(name, 'customer-loop'),
  ]);
  expectSame(
    'lags',
    words('the problems'),
    complaints.map(({ message }) => message),
    [],
  );
  return isParted;
}
