import { setTimeout as sleep } from 'node:timers/promises';
import { until } from '../support/rig.ts';
import { ON_PATH, ring } from '../support/ring.ts';
import type { Benchmark } from './support/results.ts';
import { spbdWith } from './support/switches.ts';

const [THERE, BACK] = [
  [ON_PATH, 'next'],
  [ON_PATH + 1, 'previous'],
] as const;
const FAULTS = { 'silent link': [THERE, BACK], 'one-way link': [THERE] };

export default {
  title: 'outage when a link on the path loses frames and keeps its carrier, with continuity: 10ms in a ring of six',
  async run(rig, { rounds, seconds }) {
    const { processes, mute, takesShortWay, during } = await ring(rig, spbdWith('spbd', { continuity: '10ms' }));
    const results = [];
    const rows = async () => (await Promise.all(processes.flat().map((daemon) => daemon.show('continuity')))).flat();
    const failures = async () => (await rows()).reduce((sum, row) => sum + row.failures, 0);
    // The checks themselves would pass for pings on a link that is still damped.
    const heal = async () => {
      await until(async () => (await rows()).every(({ state }) => state === 'up'), 120_000);
      await takesShortWay();
    };
    await heal();
    for (const [label, ends] of Object.entries(FAULTS)) {
      const setMuted = (isMuted) => Promise.all(ends.map(([index, port]) => mute(index, port, isMuted)));
      const samples = [];
      for (let round = 0; round < rounds; round++) {
        await sleep(1000 * seconds);
        const before = await failures();
        // Until the checks have noticed, or echoes that were on their way could pass for a flow that has recovered.
        const flow = await during(async () => {
          await setMuted(true);
          await until(async () => (await failures()) > before);
        });
        if (flow.lost === 0) throw new Error(`a ${label} lost nothing, so the flow was not crossing it`);
        samples.push(flow.silenceMs);
        await setMuted(false);
        await heal();
      }
      results.push({ label, unit: 'ms', samples, atMost: 80 });
    }
    // Both ends count each of ours.
    const unprovoked = (await failures()) - 2 * rounds * results.length;
    return [...results, { label: 'false alarms', unit: 'on 12 ports', samples: [unprovoked], atLeast: 0, atMost: 0 }];
  },
} satisfies Benchmark;
