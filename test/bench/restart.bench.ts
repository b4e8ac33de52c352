import { line } from '../support/line.ts';
import { until } from '../support/rig.ts';
import type { Benchmark, Result } from './support/results.ts';

export default {
  title: 'what "spbd restart" costs a flow that has no way round, at 2,000 echoes a second',
  async run(rig, { rounds }) {
    const results: Result[] = [];
    for (const datapath of ['kernel', 'userspace']) {
      const { a, b, c, during } = await line(rig, () => ({ datapath }));
      for (const [place, daemon] of Object.entries({ edge: a, transit: b })) {
        const runs = [];
        for (let round = 0; round < rounds; round++) {
          let answer;
          const flow = await during(async () => {
            answer = await daemon.call('POST', 'restart');
            await until(async () => (await daemon.show('summary')).settled);
          });
          runs.push({ ...flow, ...answer });
        }
        const label = `${datapath}, ${place}`;
        // A sum, since a median would hide one bad round.
        const sum = (key) => [runs.reduce((total, run) => total + run[key], 0)];
        results.push(
          datapath === 'kernel'
            ? { label: `${label}: lost`, unit: 'echoes', samples: sum('lost'), atMost: 0 }
            : { label: `${label}: silence`, unit: 'ms', samples: runs.map(({ silenceMs }) => silenceMs) },
          { label: `${label}: repeated`, unit: 'echoes', samples: sum('duplicates'), atMost: 0 },
          { label: `${label}: daemon away`, unit: 'ms', samples: runs.map(({ pauseMs }) => pauseMs) },
        );
      }
      await Promise.all([a, b, c].map((daemon) => daemon.kill('SIGTERM')));
    }
    return results;
  },
} satisfies Benchmark;
