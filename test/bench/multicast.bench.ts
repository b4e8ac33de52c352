import { chains } from './support/chain.ts';
import { interleave, ratio, type Benchmark } from './support/results.ts';
import { linuxBridge, spbdKernel } from './support/switches.ts';
import { SMALL_MULTICAST, smallFrameRate } from './support/traffic.ts';

export default {
  title: '64-byte multicast from edge to edge',
  async run(rig, settings) {
    const networks = await chains(rig, [spbdKernel, linuxBridge]);
    const [kernel, linux] = await interleave(networks, settings, 'kpps', (network) =>
      smallFrameRate(network, settings.seconds, SMALL_MULTICAST),
    );
    return [kernel, linux, ratio(kernel, linux, { atLeast: 0.85 })];
  },
} satisfies Benchmark;
