/** Any `isis-vid` works, or is refused with the reason. */
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { converged } from '../support/sim.ts';

const tagged = (vid) => ({ ports: [{ interface: 'to-b', 'isis-vid': vid }] });

for (const mode of ['spbm', 'spbv', 'fastpath', 'fastpath-trees']) {
  test(`beside a VLAN of mode ${mode}, an isis-vid at one end works unless customers' frames use that VID`, () => {
    const services = [{ ...(mode === 'spbm' && { isid: 1 }), vid: 100, ports: ['c1'] }];
    const build = (vid) =>
      converged({ links: ['a-b'], defaults: { vlans: [{ vid: 100, mode }], services }, nodes: { a: tagged(vid) } });
    const refused = [3600, 3700, 3999, ...(mode === 'fastpath' ? [100] : [])];
    for (const vid of [1, 100, 3599, 3600, 3700, 3999, 4000, 4094]) {
      if (refused.includes(vid)) assert.throws(() => build(vid), /isis-vid.*every frame is a customer's/);
      else assert.deepEqual(build(vid).broadcast(1, 'a').receivers, ['b'], `VID ${vid}`);
    }
  });
}

const SPBM = { vid: 100, mode: 'spbm' };
for (const [why, keys, change] of [
  ['lies in our pool', { 'spvid-pool': '200-299' }, () => {}],
  ['is a fastpath VLAN here', { vlans: [SPBM, { vid: 200, mode: 'fastpath' }] }, () => {}],
  ['was a fastpath VLAN here', { vlans: [SPBM, { vid: 200, mode: 'fastpath' }] }, (config) => config.vlans.pop()],
]) {
  test(`a neighbor's isis-vid that ${why} is a problem, until it is changed`, () => {
    const net = converged({ links: ['a-b'], defaults: { vlans: [SPBM] }, nodes: { a: tagged(200), b: keys } });
    net.edit('b', change);
    net.advance(40_000);
    const problems = () => net.show('b', 'summary').problems.join();
    assert.match(problems(), /to-a tagged with VID 200.*another isis-vid/);
    assert.equal(net.events('b', 'neighbor-refused').length, 1);
    net.edit('a', (config) => Object.assign(config, tagged(300)));
    net.advance(40_000);
    assert.doesNotMatch(problems(), /isis-vid/);
  });
}
