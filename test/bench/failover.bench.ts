import { setTimeout as sleep } from 'node:timers/promises';
import { OFF_PATH, ON_PATH, ring } from '../support/ring.ts';
import { type Benchmark, interleave, ratio } from './support/results.ts';
import { frrIsisd, openVSwitchRstp } from './support/ring-switches.ts';
import { spbdWith } from './support/switches.ts';

const HOLD_MS = 500;

/** Cuts and mends each link that the flow avoids, and counts what the flow loses. */
async function bystander({ label, setLink, during }, target = {}) {
  const { sent, lost } = await during(async () => {
    for (const link of OFF_PATH) {
      for (const state of ['down', 'up']) await setLink(link, state).then(() => sleep(HOLD_MS));
    }
  });
  return { label: `${label}, other links`, unit: `of ${sent} lost`, samples: [lost], ...target };
}

export default {
  title: 'outage when a link on the path loses carrier, in a ring of six',
  async run(rig, settings) {
    const rings = [];
    for (const kind of [spbdWith('spbd', {}), openVSwitchRstp, frrIsisd]) rings.push(await ring(rig, kind));
    for (const { takesShortWay } of rings) await takesShortWay();

    const [ours, rstp, frr] = await interleave(rings, settings, 'ms', async ({ setLink, takesShortWay, during }) => {
      // Each contender slows down under churn, and this is to be a failure out of the blue.
      await sleep(1000 * settings.seconds);
      const { silenceMs } = await during(() => setLink(ON_PATH, 'down'));
      await setLink(ON_PATH, 'up');
      await takesShortWay();
      return silenceMs;
    });
    const first = { label: 'spbd, first failure', unit: 'ms', samples: ours.samples.slice(0, 1) };
    // Open vSwitch is sometimes far slower than it can be, which must not be all that we are measured by.
    const best = { label: 'the best RSTP run', unit: 'ms', samples: rstp.samples.map(() => Math.min(...rstp.samples)) };
    const ratios = [ratio(ours, rstp), ratio(ours, best, { atMost: 0.75 }), ratio(ours, frr)];
    const losses = [await bystander(rings[0], { atMost: 0 }), await bystander(rings[1]), await bystander(rings[2])];
    return [ours, first, rstp, frr, ...ratios, ...losses];
  },
} satisfies Benchmark;
