import { setTimeout as sleep } from 'node:timers/promises';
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
    await takesShortWay();
    const failures = async () => {
      const rows = await Promise.all(processes.flat().map((daemon) => daemon.show('continuity')));
      return rows.flat().reduce((sum, row) => sum + row.failures, 0);
    };
    for (const [label, ends] of Object.entries(FAULTS)) {
      const setMuted = (isMuted) => Promise.all(ends.map(([index, port]) => mute(index, port, isMuted)));
      const samples = [];
      for (let round = 0; round < rounds; round++) {
        await sleep(1000 * seconds);
        samples.push((await during(() => setMuted(true))).silenceMs);
        await setMuted(false);
        await takesShortWay();
      }
      results.push({ label, unit: 'ms', samples, atMost: 80 });
    }
    // Both ends count each of ours.
    const unprovoked = (await failures()) - 2 * rounds * results.length;
    return [...results, { label: 'false alarms', unit: 'on 12 ports', samples: [unprovoked], atMost: 0 }];
  },
} satisfies Benchmark;
