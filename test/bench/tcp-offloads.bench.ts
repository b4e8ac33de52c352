import { chains } from './support/chain.ts';
import { interleave, ratio, type Benchmark } from './support/results.ts';
import { linuxBridge, spbd, spbdLegalFrames, spbdWith } from './support/switches.ts';
import { tcpRate } from './support/traffic.ts';

export default {
  title: 'one TCP stream across three bridges, host offloads on',
  async run(rig, settings) {
    const networks = await chains(rig, [spbdWith('spbd, every default', {}), spbdLegalFrames, spbd, linuxBridge]);
    const rates = await interleave(networks, settings, 'Gbit/s', (network) => tcpRate(network, settings.seconds));
    const [usual, legal, user, linux] = rates;
    return [
      ...rates,
      ratio(usual, linux, { atLeast: 0.9 }),
      ratio(legal, linux, { atLeast: 0.22 }),
      ratio(user, linux),
    ];
  },
} satisfies Benchmark;
