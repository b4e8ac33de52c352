/**
 *   near - site == a - c - far      Both hosts ping. The site's switch is a bridge with no backbone port.
 *               \\= b -/
 */
import { setTimeout as sleep } from 'node:timers/promises';
import { until } from '../support/rig.ts';
import { startFlow } from '../support/ring.ts';
import type { Benchmark } from './support/results.ts';

const [NEAR, FAR] = ['192.0.2.1', '192.0.2.2'];
const AT_MOST_MS = 200;

export default {
  title: 'outage of a site with a LAG on two bridges',
  async run(rig, { rounds, seconds }) {
    const [near, far, site, c, ...twins] = await Promise.all(Array.from({ length: 6 }, () => rig.namespace()));
    const cable = async (one, port, other, otherPort, mtu?) => {
      await rig.cable(one, port, other, otherPort, mtu);
      await one.ip(`link set dev ${port} up`);
      await other.ip(`link set dev ${otherPort} up`);
    };
    for (const [host, bridge, address] of [
      [near, site, NEAR],
      [far, c, FAR],
    ]) {
      await cable(host, 'eth0', bridge, 'host');
      await host.ip(`address add ${address}/24 dev eth0`);
    }
    for (const [at, twin] of twins.entries()) {
      await cable(twin, 'member', site, `twin${at}`);
      await cable(twin, 'trunk', c, `twin${at}`, 1600);
    }
    const ports = ['twin0', 'twin1'];
    const uplink = site.spbd({
      lags: [{ name: 'up', interfaces: ports }],
      services: [{ isid: 1, ports: ['up', 'host'] }],
    });
    c.spbd({ ports, services: [{ isid: 1000, ports: ['host'] }] });
    const start = (twin) =>
      twin.spbd({
        ports: ['trunk'],
        lags: [{ name: 'rack', id: 7, interfaces: ['member'] }],
        services: [{ isid: 1000, ports: ['rack'] }],
      });
    const daemons = twins.map(start);
    const isWhole = () =>
      until(async () => (await uplink.show('lags'))[0].members.every(({ state }) => state === 'distributing'));

    const setLinks =
      (state, ...names) =>
      (at) =>
        Promise.all(names.map((name) => twins[at].ip(`link set dev ${name} ${state}`)));
    const faults = {
      'a member': [setLinks('down', 'member'), setLinks('up', 'member')],
      "a bridge's backbone links": [setLinks('down', 'trunk'), setLinks('up', 'trunk')],
      'a bridge': [setLinks('down', 'member', 'trunk'), setLinks('up', 'member', 'trunk')],
    };
    const during = async (action) => {
      // The fabric slows down under churn, and this is to be a failure out of the blue.
      await sleep(1000 * seconds);
      const flows = await Promise.all([startFlow(near, FAR, 'near'), startFlow(far, NEAR, 'far')]);
      await action();
      return Promise.all(flows.map((finish) => finish()));
    };
    await isWhole();
    await until(async () => (await daemons[0].show('lags'))[0].twinReady);

    const [results, returns] = [[], []];
    for (const [label, [fail, mend]] of Object.entries(faults)) {
      const samples = [];
      for (let round = 0; round < rounds; round++) {
        // A flow takes one twin, so each fails in turn, and the worse counts.
        const flows = [];
        for (const at of [0, 1]) {
          flows.push(...(await during(() => fail(at))));
          returns.push(...(await during(() => mend(at).then(isWhole))));
        }
        samples.push(Math.max(...flows.map(({ silenceMs }) => silenceMs)));
      }
      results.push({ label: `losing ${label}`, unit: 'ms', samples, atMost: AT_MOST_MS });
    }
    const total = (field) => [returns.reduce((sum, flow) => sum + flow[field], 0)];
    return [
      ...results,
      { label: 'on all the ways back', unit: 'repeated', samples: total('duplicates'), atMost: 0 },
      { label: 'on all the ways back', unit: 'lost', samples: total('lost') },
    ];
  },
} satisfies Benchmark;
