import { setTimeout as sleep } from 'node:timers/promises';
import { until } from '../support/rig.ts';
import { ON_PATH, ring } from '../support/ring.ts';
import { type Benchmark, interleave, ratio } from './support/results.ts';
import { spbdWith } from './support/switches.ts';

const hops = (...indices) => indices.map((index) => `s${index}`);
const protection = { vid: 301, path: hops(0, 5, 4, 3, 2) };
const routed = spbdWith('protection', {
  vlans: [100, { vid: 300, mode: 'static' }, { vid: 301, mode: 'static' }],
  services: [{ isid: 1000, vid: 300, path: hops(0, 1, 2), protection, ports: ['host'] }],
});

export default {
  title: 'outage of a routed path with protection, and of SPBM, when a link loses carrier in a ring of six',
  async run(rig, settings) {
    const rings = [await ring(rig, routed), await ring(rig, spbdWith('SPBM', { vlans: [100] }))];
    for (const { takesShortWay } of rings) await takesShortWay();

    const lostOnReturn = [];
    const [ours, spbm] = await interleave(rings, settings, 'ms', async (each) => {
      const { setLink, takesShortWay, during, processes } = each;
      await sleep(1000 * settings.seconds);
      const { silenceMs } = await during(() => setLink(ON_PATH, 'down'));
      const isBack = async (index) => (await processes[index][0].show('routed-paths'))[0].active;
      const restore = async () => {
        await setLink(ON_PATH, 'up');
        await until(async () => (await isBack(0)) && isBack(2));
      };
      if (each === rings[0]) lostOnReturn.push((await during(restore)).lost);
      else await setLink(ON_PATH, 'up');
      await takesShortWay();
      return silenceMs;
    });
    const wayBack = { label: 'on all the ways back', unit: 'lost', samples: [lostOnReturn.reduce((a, b) => a + b)] };
    return [ours, spbm, ratio(ours, spbm, { atMost: 1 }), { ...wayBack, atMost: 0 }];
  },
} satisfies Benchmark;
