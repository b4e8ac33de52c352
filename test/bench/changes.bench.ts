import assert from 'node:assert/strict';
import { once } from 'node:events';
import { setTimeout } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { until } from '../support/rig.ts';
import { Watched } from '../support/watched.ts';
import { median, type Benchmark, type Result } from './support/results.ts';

const SIZES = [400, 4000];
const MOST_GROWTH = 2;
const LONGEST_STALL_MS = 50;
/** For our LSP to be made and flooded, and the entries to be computed. Asking would be work for the daemon too. */
const AFTERMATH_MS = 300;
const STALLS = fileURLToPath(new URL('../support/stalls.js', import.meta.url));

const range = (count: number) => Array.from({ length: count }, (_, index) => index);
const service = (index: number) => ({ isid: 1000 + index, ports: [{ interface: 'access', vlan: 1 + index }] });

/** One of a pair of bridges that share all their services. Gives the samples of each kind of change. */
async function measure(rig, size: number, rounds: number) {
  const [near, far, host] = await Promise.all(range(3).map(() => rig.namespace()));
  await rig.cable(near, 'trunk', far, 'trunk', 1600);
  await rig.cable(near, 'access', host, 'eth0');
  await host.ip('link set dev eth0 up');
  const config = { ports: ['trunk'], services: range(size).map(service) };
  const [daemon, peer] = [new Watched(near, config, { imports: [STALLS] }), new Watched(far, config)];
  await Promise.all([daemon.start(), peer.start()]);
  await until(async () => {
    const { rows, settled } = await daemon.show('summary');
    return rows > size && settled;
  }, 120_000);

  const loop = async () => {
    daemon.child.kill('SIGWINCH');
    return JSON.parse((await once(daemon.child.stdout, 'data', { signal: AbortSignal.timeout(60_000) }))[0]);
  };
  await setTimeout(AFTERMATH_MS);
  await loop();
  await setTimeout(AFTERMATH_MS);
  const { cpu: idle } = await loop();
  const sample = async (count: number, differences: number, change) => {
    const samples = [];
    for (const run of range(count)) {
      const [method, route, body] = change(run);
      await loop();
      const start = performance.now();
      const answer = await daemon.call(method, route, body);
      const answered = performance.now() - start;
      assert.equal(answer.differences.length, differences);
      await setTimeout(AFTERMATH_MS);
      const figures = await loop();
      samples.push({ ...figures, answered, cpu: figures.cpu - idle });
    }
    return samples;
  };
  const reloadOf = (changed: number) => (run: number) => {
    const limited = (each, index) => (index < changed ? { ...each, 'mac-limit': 100 * changed + run } : each);
    daemon.rewrite({ ...config, services: config.services.map(limited) });
    return ['POST', 'reload'];
  };
  const samples = {
    api: await sample(4 * rounds, 1, (run) => ['POST', 'services', service(size + run)]),
    nothing: await sample(rounds, 0, reloadOf(0)),
    one: await sample(rounds, 1, reloadOf(1)),
    all: await sample(rounds, size, reloadOf(size)),
  };
  await Promise.all([daemon.kill(), peer.kill()]);
  return samples;
}

export default {
  title: `what a change costs with ${SIZES.join(' and with ')} services`,
  async run(rig, { rounds }) {
    // A port has VLANs for 94 further services.
    const count = Math.min(rounds, 20);
    const [few, many] = [await measure(rig, SIZES[0], count), await measure(rig, SIZES[1], count)];
    const growth = (label: string, field: string, atMost?: number): Result[] => {
      const [small, large] = [few, many].map(({ api }) => api.map((each) => each[field]));
      return [
        { label: `${label}, ${SIZES[0]}`, unit: 'ms', samples: small },
        { label: `${label}, ${SIZES[1]}`, unit: 'ms', samples: large },
        { label: '  growth', unit: 'times', samples: [median(large) / median(small)], atMost },
      ];
    };
    const stall = (samples, atMost?: number): Result[] => {
      const worst = (field: string) => [Math.max(...samples.map((each) => each[field]))];
      return [
        { label: '  longest stall', unit: 'ms', samples: worst('longest'), atMost },
        { label: '  longest stall in CPU time', unit: 'ms', samples: worst('longestCpu') },
      ];
    };
    const reload = (label: string, samples, atMost?: number): Result[] => [
      { label, unit: 'ms', samples: samples.map(({ answered }) => answered) },
      ...stall(samples, atMost),
    ];
    return [
      ...growth('API change, answered', 'answered', MOST_GROWTH),
      ...growth('API change, loop CPU time', 'cpu'),
      ...stall(many.api, LONGEST_STALL_MS),
      ...reload('reload that changes nothing', many.nothing, LONGEST_STALL_MS),
      ...reload('reload that changes one service', many.one, LONGEST_STALL_MS),
      ...reload('reload that changes them all', many.all),
    ];
  },
} satisfies Benchmark;
