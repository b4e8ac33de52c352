import { chains } from './support/chain.ts';
import { interleave, ratio, type Benchmark } from './support/results.ts';
import { linuxBridge, linuxVxlan, openVSwitch, spbd, spbdKernel } from './support/switches.ts';
import { smallFrameRate } from './support/traffic.ts';

export default {
  title: '64-byte frames across three bridges',
  async run(rig, settings) {
    const networks = await chains(rig, [spbdKernel, linuxBridge, linuxVxlan, spbd, openVSwitch]);
    const rates = await interleave(networks, settings, 'kpps', (network) => smallFrameRate(network, settings.seconds));
    const [kernel, linux, vxlan, user, ovs] = rates;
    return [
      ...rates,
      ratio(kernel, linux, { atLeast: 0.95 }),
      ratio(kernel, vxlan, { atLeast: 1.6 }),
      ratio(user, ovs, { atLeast: 2.5 }),
    ];
  },
} satisfies Benchmark;
