import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { getJson } from '../../daemon/client.ts';
import { SPBD } from '../support/cli.ts';
import { interleave, ratio, type Benchmark } from './support/results.ts';

/** A start is short, so a round is several. */
const STARTS_PER_ROUND = 4;

const CONFIG = 'ports: [eth1]\nservices:\n  - { isid: 1000, ports: [eth2] }\ndatapath: kernel\n';

/** Variables such as NODE_EXTRA_CA_CERTS slow a bare Node severalfold, which would flatter every ratio. */
const env = { PATH: process.env.PATH };

async function timeToEnd(...args: string[]): Promise<number> {
  const began = performance.now();
  const [status] = await once(spawn(process.execPath, args, { env, stdio: ['ignore', 'ignore', 'inherit'] }), 'close');
  if (status !== 0) throw new Error(`node ${args.join(' ')} ended with ${status}`);
  return performance.now() - began;
}

/** A bridge with two ports and a new state directory. It logs that it has started once its API listens. */
async function startBridge(rig, namespace) {
  const stateDir = mkdtempSync(join(rig.directory, 'spbd-'));
  const file = join(stateDir, 'spbd.yaml');
  writeFileSync(file, CONFIG);
  const command = [process.execPath, SPBD, 'run', '--config', file, '--state-dir', stateDir];
  // The clock starts when the wrappers have entered the namespace, as the bare Node has none.
  const daemon = namespace.start(['sh', '-c', 'echo; read go; exec env -i "$@"', 'sh', ...command]);
  await once(daemon.stdout, 'data');
  const began = performance.now();
  daemon.stdin.write('\n');
  await new Promise((resolve, reject) => {
    daemon.stderr.on('data', () => daemon.log.includes('has started') && resolve(undefined));
    daemon.ended.then(() => reject(new Error(`the bridge did not start: ${daemon.log}`)));
  });
  await getJson({ stateDir }, '/-/ready');
  return { daemon, stateDir, elapsed: performance.now() - began };
}

export default {
  title: 'time until a new bridge answers that it is ready, and for "spbd show", against a bare Node',
  async run(rig, settings) {
    const [busy, idle, far] = [await rig.namespace(), await rig.namespace(), await rig.namespace()];
    for (const [index, namespace] of [busy, idle].entries()) {
      for (const port of ['eth1', 'eth2']) await rig.cable(namespace, port, far, `${port}-${index}`, 1600);
    }
    const { stateDir } = await startBridge(rig, idle);
    const contenders = [
      { label: 'node -e 0', measure: () => timeToEnd('-e', '0') },
      {
        label: 'spbd run',
        async measure() {
          const { daemon, elapsed } = await startBridge(rig, busy);
          daemon.kill();
          await daemon.ended;
          return elapsed;
        },
      },
      { label: 'spbd show', measure: () => timeToEnd(SPBD, 'show', 'ports', '--state-dir', stateDir) },
    ];
    const rounds = STARTS_PER_ROUND * settings.rounds;
    const [node, run, show] = await interleave(contenders, { ...settings, rounds }, 'ms', (each) => each.measure());
    return [node, run, show, ratio(run, node, { atMost: 12 }), ratio(show, node, { atMost: 3 })];
  },
} satisfies Benchmark;
