import { availableParallelism } from 'node:os';
import { checkedLine } from '../support/ordeals.ts';
import type { Benchmark } from './support/results.ts';

const LOAD_PER_CORE = 12;

/** Half are in the daemons' session and half in their own, since Linux shares the processor out by session. */
async function crowd(rig, seconds: number) {
  const spin = ['prlimit', `--cpu=${seconds}`, 'sh', '-c', 'while :; do :; done'];
  const spinners = Array.from({ length: LOAD_PER_CORE * availableParallelism() }, (_, at) =>
    rig.start([...(at % 2 ? ['setsid'] : []), ...spin]),
  );
  await rig.start(['sleep', String(seconds)]).ended;
  for (const spinner of spinners) spinner.kill();
  await Promise.all(spinners.map(({ ended }) => ended));
}

export default {
  title: 'false alarms of continuity: 10ms in a line of three, in all rounds together',
  async run(rig, { rounds, seconds }) {
    const results = [];
    for (const datapath of ['kernel', 'userspace']) {
      const keys = { datapath, continuity: '10ms' };
      const { a, b, c, ordeals, alarmsAmid } = await checkedLine(rig, keys, { seconds, services: 4000 });
      for (const [name, ordeal] of Object.entries({ ...ordeals, 'crowded machine': () => crowd(rig, seconds) })) {
        let alarms = 0;
        for (let round = 0; round < rounds; round++) alarms += await alarmsAmid(ordeal);
        results.push({ label: `${datapath}, ${name}`, unit: 'alarms', samples: [alarms], atMost: 0 });
      }
      await Promise.all([a, b, c].map((daemon) => daemon.kill('SIGTERM')));
    }
    return results;
  },
} satisfies Benchmark;
