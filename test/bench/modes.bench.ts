import { chains } from './support/chain.ts';
import { interleave, ratio, type Benchmark } from './support/results.ts';
import { linuxBridge, spbdWith } from './support/switches.ts';
import { smallFrameRate } from './support/traffic.ts';

const inMode = (mode) =>
  spbdWith(mode, { datapath: 'kernel', vlans: [{ vid: 100, mode }], services: [{ vid: 100, ports: ['host'] }] });

export default {
  title: '64-byte frames across three bridges, in the modes with no 802.1ah',
  async run(rig, settings) {
    const networks = await chains(rig, [linuxBridge, ...['spbv', 'fastpath', 'fastpath-trees'].map(inMode)]);
    const rates = await interleave(networks, settings, 'kpps', (network) => smallFrameRate(network, settings.seconds));
    const [linux, ...modes] = rates;
    return [...rates, ...modes.map((mode) => ratio(mode, linux, { atLeast: 0.85 }))];
  },
} satisfies Benchmark;
