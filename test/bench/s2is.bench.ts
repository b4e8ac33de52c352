import { Session } from 'node:inspector/promises';
import { planFdb } from '../../lab/plan.ts';
import { Simulator } from '../../lab/sim/simulator.ts';
import { topologyOf } from '../support/sim.ts';
import type { Benchmark, Result } from './support/results.ts';

/** A sparse grid of Full ISs, with the S2IS between two of them. It has four peers; the rest have services of their own. */
function network(size: number, mode: 'spbm' | 'spbv' = 'spbm') {
  const count = size - 1;
  const width = Math.ceil(Math.sqrt(count));
  const names = Array.from({ length: count }, (_, index) => `n${index}`);
  const links = names.flatMap((name, index) => [
    ...(index % width > 0 ? [`${names[index - 1]}-${name}`] : []),
    ...(index >= width && (index % width === 0 || index % 7 === 0) ? [`${names[index - width]}-${name}`] : []),
  ]);
  const services = { 1: ['s', 'n0', 'n1', names.at(-1), names.at(-2)] };
  for (let index = 0; index + 4 < count; index += 4) services[1000 + index] = names.slice(index, index + 4);
  links.push('n0-s', 's-n1');
  if (mode === 'spbm') return topologyOf({ links, services, nodes: { s: { role: 's2is' } } });
  const member = (name: string) => ({
    role: name === 's' ? 's2is' : 'full',
    services: [{ vid: 200, ports: ['c200'] }],
  });
  const nodes = Object.fromEntries(services[1].map((name) => [name, member(name)]));
  return topologyOf({ links, nodes, defaults: { vlans: [{ vid: 200, mode }], 'spvid-pool': '3000-3999' } });
}

/** What V8 frees when the bridge goes: its heap objects and its buffers. */
async function retainedBy(net: Simulator, name: string, session: Session): Promise<number> {
  const used = async () => {
    // It takes this many for V8 to give up the code that it no longer runs.
    for (let pass = 0; pass < 12; pass++) await session.post('HeapProfiler.collectGarbage');
    const { heapUsed, arrayBuffers } = process.memoryUsage();
    return heapUsed + arrayBuffers;
  };
  const before = await used();
  net.node(name).kill();
  return before - (await used());
}

export default {
  title: 'state held by an S2IS and by the Full IS beside it, in the simulator',
  async run() {
    const session = new Session();
    session.connect();
    const results: Result[] = [];
    for (const size of [10, 100, 1000]) {
      // Planned, as to simulate 1,000 bridges that each follow 1,000 trees takes a million searches.
      const spbv = network(size, 'spbv');
      results.push(
        { label: `S2IS among ${size}, SPBV`, unit: 'rows', samples: [planFdb(spbv, 's').length], atMost: 5 },
        { label: `Full IS among ${size}, SPBV`, unit: 'rows', samples: [planFdb(spbv, 'n1').length] },
      );
      const net = new Simulator(network(size));
      net.runUntilConverged();
      for (const [name, role] of Object.entries({ s: 'S2IS', n1: 'Full IS' })) {
        const lsps = net.node(name).spb.isis.update.database.size;
        const rows = net.node(name).bridge.forwarder.fdb.size;
        const label = `${role} among ${size}`;
        results.push(
          { label, unit: 'LSPs', samples: [lsps], atMost: name === 's' ? 1 : undefined },
          { label, unit: 'rows', samples: [rows], atMost: name === 's' ? 5 : undefined },
          { label, unit: 'kB', samples: [(await retainedBy(net, name, session)) / 1000] },
        );
      }
    }
    session.disconnect();
    return results;
  },
} satisfies Benchmark;
