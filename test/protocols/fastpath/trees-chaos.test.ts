import assert from 'node:assert/strict';
import { test } from 'node:test';
import { diceOf } from '../../support/dice.ts';
import { assertAllReach, treesNetwork } from '../../support/fastpath-trees.ts';

/** The running members, in the groups that links with carrier join. */
function islands(net) {
  const left = new Set(net.running);
  return [...left].flatMap((first) => {
    const island = left.delete(first) ? [first] : [];
    for (const node of island)
      for (const { link } of node.cables.values())
        for (const end of link.ends) if (link.carrier && left.delete(end.node)) island.push(end.node);
    return [island.map(({ name }) => name).filter((name) => net.members.includes(name))];
  });
}

function storm(seed, { lossy, vlan, defaults }) {
  const { random, below } = diceOf(seed);
  const names = Array.from({ length: 4 + below(6) }, (_, index) => `n${index}`);
  const pairs = names.slice(1).map((name, index) => [name, names[below(index + 1)]]);
  pairs.push(...names.map((name) => [name, names[below(names.length)]]).filter(([a, b]) => a !== b));
  const members = names.filter((_, index) => index < 2 || random() < 0.7).join(' ');
  const net = treesNetwork({ links: pairs.map((pair) => pair.join('-')), members, vlan, defaults, seed });
  for (const { conditions } of net.links) Object.assign(conditions, { delay: 8 * random() ** 3, jitter: 2 * random() });
  net.advance(300);
  if (lossy) net.setConditions({ controlLoss: 0.15, duplicate: 0.1, reorder: 0.1 });

  const journeys = [];
  for (let fault = 0; fault < 12; fault++) {
    const [link, node, kind] = [net.links[below(pairs.length)], net.node(names[below(names.length)]), random()];
    if (kind < 0.4) link.cut();
    else if (kind < 0.75) (net.links.find(({ carrier }) => !carrier) ?? link).mend();
    else if (kind < 0.8) node.stop();
    else node.start();
    for (let burst = 0; burst < 8; burst++) {
      for (const from of net.members) {
        const to = random() < 0.3 ? net.members[below(net.members.length)] : undefined;
        journeys.push(net.inject(from, 'c', net.frame(from, to)));
      }
      net.advance(20 * random() ** 2);
    }
  }
  net.setConditions({ controlLoss: 0, duplicate: 0, reorder: 0 });
  // Without loss, all is mended before the next beacon is due.
  net.advance(lossy ? 9000 : defaults?.['spvid-pool'] ? 4000 : 700);

  for (const journey of journeys) {
    assert.equal(new Set(journey.receivers).size, journey.deliveries.length, `seed ${seed}: a frame came twice`);
    for (const { path } of journey.hops) assert.equal(new Set(path).size, path.length, `seed ${seed}: a loop`);
  }
  for (const island of islands(net)) assertAllReach(net, island, `seed ${seed}:`);
  return journeys.reduce((sum, { deliveries }) => sum + deliveries.length, 0);
}

const SEEDS = Number(process.env.SPBD_TEST_SEEDS ?? 12);

for (const [name, options] of Object.entries({
  'on sound links': {},
  'while control frames are lost, repeated and overtaken': { lossy: true },
  'with lock-only': { vlan: { all: { 'loop-prevention': 'lock-only' } } },
  'in a pool so small that VIDs clash': { defaults: { 'spvid-pool': '3600-3609' } },
})) {
  test(`through cuts and restarts ${name}, no frame loops or comes twice, and every pair ends up joined`, () => {
    let delivered = 0;
    for (let seed = 1; seed <= SEEDS; seed++) delivered += storm(seed, options);
    assert.ok(delivered > 200 * SEEDS, 'traffic flowed during the faults');
  });
}
