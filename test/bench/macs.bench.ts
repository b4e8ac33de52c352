import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { seeded } from '../../lab/sim/random.ts';
import { until } from '../support/rig.ts';
import { chain } from './support/chain.ts';
import { interleave, ratio, type Benchmark } from './support/results.ts';
import { spbdWith } from './support/switches.ts';
import { flood, smallFrameRate } from './support/traffic.ts';

const FRAMES = 50_000;

/** Tagged frames between pairs of stations, in a random order. There are as many whatever the number of pairs. */
function framesFile(rig, pairs: number, services: number, back: boolean): string {
  const random = seeded(1);
  const order = Array.from({ length: FRAMES }, (_, index) => [random(), index % pairs]).sort(([a], [b]) => a - b);
  const bytes = Buffer.alloc(60 * FRAMES);
  order.forEach(([, pair], index) => {
    const [near, far] = [0x0a0100000000 + pair, 0x0a0200000000 + pair];
    bytes.writeUIntBE(back ? near : far, 60 * index, 6);
    bytes.writeUIntBE(back ? far : near, 60 * index + 6, 6);
    bytes.writeUIntBE(0x8100000088b6 + 0x10000 * (1 + (pair % services)), 60 * index + 12, 6);
  });
  const file = join(rig.directory, `frames-${pairs}-${back}`);
  writeFileSync(file, bytes);
  return `@${file}`;
}

async function populated(rig, datapath: string, pairs: number, services: number) {
  const tagged = Array.from({ length: services }, (_, index) => ({
    isid: 1000 + index,
    ports: [{ interface: 'host', vlan: 1 + index }],
  }));
  const kind = spbdWith(`${datapath}, ${2 * pairs} MACs`, { datapath, services: tagged, macs: { ageing: '1h' } });
  const network = await chain(rig, kind, { ping: false });
  const [frames, replies] = [false, true].map((back) => framesFile(rig, pairs, services, back));
  const [[west], , [east]] = network.processes;
  const floods = [await flood(network.sender, frames, 120), await flood(network.receiver, replies, 120)];
  for (const edge of [west, east]) await until(async () => (await edge.show('summary')).macs === 2 * pairs, 120_000);
  for (const each of floods) each.kill();
  return { ...network, frames };
}

export default {
  title: '64-byte frames with 100,000 customer MACs in 4,000 services, beside two MACs in one',
  async run(rig, settings) {
    const results = [];
    for (const datapath of ['kernel', 'userspace']) {
      const networks = [await populated(rig, datapath, FRAMES, 4000), await populated(rig, datapath, 1, 1)];
      const [many, two] = await interleave(networks, settings, 'kpps', (network) =>
        smallFrameRate(network, settings.seconds, network.frames),
      );
      results.push(many, two, {
        ...ratio(many, two, { atLeast: datapath === 'kernel' ? 0.8 : 0.7 }),
        label: `${datapath}, many / two`,
      });
    }
    return results;
  },
} satisfies Benchmark;
