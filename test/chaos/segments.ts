/** Storms for random networks with hubs and switches. After each, every frame arrives once, on the oracle's path. */
import assert from 'node:assert/strict';
import { seconds } from '../../forwarding/time.ts';
import { planFdb } from '../../lab/plan.ts';
import { seeded } from '../../lab/sim/random.ts';
import { Oracle } from '../support/oracle.ts';
import { converged, overhearLogs, topologyOf } from '../support/sim.ts';

export const ECT = 0x0080c200;

export const vlans = [
  { vid: 101, ect: 1 },
  { vid: 102, ect: 2 },
];

export const services = [
  { isid: 1, vid: 101, ports: ['c1'] },
  { isid: 2, vid: 102, ports: ['c2'] },
];

/** Every flood and every unicast between the bridges arrives once, on the oracle's path, or not at all if it has none. */
export function assertDelivery(net, isids = [1, 2]) {
  const names = net.awake.map(({ name }) => name);
  const idOf = (name) => net.node(name).config.systemId;
  for (const isid of isids) {
    const expected = (from, to) => {
      const oracle = new Oracle(net.node(from).spb.role.adverts.network);
      const path = oracle.path(idOf(from), idOf(to), ECT + isid);
      return path ? [path.map((id) => names.find((name) => idOf(name) === id)).join(' ')] : [];
    };
    const paths = ({ deliveries }) => deliveries.map(({ path }) => path.join(' ')).sort();
    for (const from of names) {
      const others = names.filter((name) => name !== from);
      assert.deepEqual(paths(net.broadcast(isid, from)), others.flatMap((to) => expected(from, to)).sort());
    }
    for (const from of names)
      for (const to of names.filter((name) => name !== from && expected(from, name).length > 0))
        assert.deepEqual(paths(net.send(from, `c${isid}`, net.frame(from, to))), expected(from, to));
  }
}

export function randomStory(seed) {
  const random = seeded(seed);
  const pick = (list) => list[Math.floor(random() * list.length)];
  const names = 'a b c d e f g'.split(' ');
  const link = (one, other) => [`${one}-${other}`, { metric: pick([10, 10, 10, 20]) }];
  const segments = ['s1', 's2', 's3'];
  const links = [
    ...segments.flatMap((segment) => names.filter(() => random() < 0.45).map((name) => link(name, segment))),
    ...names.flatMap((name, at) => (at > 0 && random() < 0.7 ? [link(name, pick(names.slice(0, at)))] : [])),
  ];
  const nodes = Object.fromEntries([
    ...segments.map((name) => [name, { kind: pick(['hub', 'switch']) }]),
    ...names.map((name) => [name, { priority: pick([4096, 32768]), overload: random() < 0.1 }]),
  ]);
  return { story: { links, nodes, defaults: { vlans, services }, seed }, random, pick };
}

/** Throws if a flood circles, or the network does not recover. */
export function stormOnSegments(seed, tell = () => {}) {
  const { story, random, pick } = randomStory(seed);
  const net = converged(story);
  tell(0, JSON.stringify(story));
  overhearLogs(net, tell);
  const cables = [...net.links, ...net.spokes];
  net.setConditions({ controlLoss: 0.1, duplicate: 0.05, reorder: 0.05 });
  for (let step = 0; step < 12; step++) {
    const [node, cable] = [pick([...net.nodes.values()]), pick(cables)];
    const ends = cable.ends.map((end) => end.node.name).join('-');
    const [words, strike] = pick([
      [`kill ${node.name}`, () => node.kill()],
      [`stop ${node.name}`, () => node.stop()],
      [`start ${node.name}`, () => node.start()],
      [`restart ${node.name}`, () => node.running && node.restart(300)],
      [`cut ${ends}`, () => cable.cut()],
      [`silence ${ends}`, () => cable.silence()],
      [`mend ${ends}`, () => cable.mend()],
    ]);
    tell(net.now, words);
    strike();
    net.advance(random() * seconds(4));
    for (const { name } of net.awake) {
      const { hops } = net.inject(name, 'c1', net.frame(name));
      net.advance(10);
      assert.ok(hops.length < 50, `seed ${seed}: a flood from ${name} circles`);
    }
  }
  net.setConditions({ controlLoss: 0, duplicate: 0, reorder: 0 });
  for (const cable of cables) cable.mend();
  net.advance(seconds(1));
  for (const node of net.nodes.values()) if (!node.running) node.start();
  net.runUntilConverged();
  for (const { name } of net.running)
    assert.deepEqual(net.show(name, 'fdb'), planFdb(topologyOf(story), name), `seed ${seed}`);
  assertDelivery(net);
}
