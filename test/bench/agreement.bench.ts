import { setTimeout as sleep } from 'node:timers/promises';
import { HOSTS, ON_PATH, ring } from '../support/ring.ts';
import { type Benchmark, interleave, ratio } from './support/results.ts';
import { spbdWith } from './support/switches.ts';

const GROUP_MAC = '01:00:5e:00:00:07';

/** Each host knows the other by a group address, so that every request and reply takes a multicast tree. */
const flooding = (agreement: string) => ({
  ...spbdWith(`agreement: ${agreement}`, { agreement }),
  prepareHost: (host, address: string) =>
    host.ip(
      `address add ${address}/24 dev eth0`,
      `neighbor add ${Object.values(HOSTS).find((other) => other !== address)} lladdr ${GROUP_MAC} dev eth0`,
    ),
});

export default {
  title: 'multicast outage when a link on the tree loses carrier, in a ring of six',
  async run(rig, settings) {
    const rings = [await ring(rig, flooding('multicast')), await ring(rig, flooding('off'))];
    for (const { takesShortWay } of rings) await takesShortWay();

    const [on, off] = await interleave(rings, settings, 'ms', async ({ setLink, takesShortWay, during }) => {
      await sleep(1000 * settings.seconds);
      const { silenceMs } = await during(() => setLink(ON_PATH, 'down'));
      await setLink(ON_PATH, 'up');
      await takesShortWay();
      return silenceMs;
    });
    const added = on.samples.map((sample, round) => sample - off.samples[round]);
    return [on, off, { label: 'added by agreement', unit: 'ms', samples: added }, ratio(on, off)];
  },
} satisfies Benchmark;
