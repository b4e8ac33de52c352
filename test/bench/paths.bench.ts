import { PathComputer } from '../../protocols/spb/paths/computer.ts';
import { Graph } from '../../protocols/spb/paths/graph.ts';
import { portOf, VLANS } from '../forwarding/paths-networks.ts';
import { fabric, shapes } from './support/fabrics.ts';
import { interleave, ratio, type Benchmark, type Result } from './support/results.ts';

/**
 * The peer: a binary heap over typed arrays, which are made once. It is spared the building of the graph and of rows,
 * and settles a tie by the parents' masked IDs alone, which is less than RFC 6329 asks.
 */
function plainDijkstras({ size, firstArc, to, cost, idLow }: Graph): void {
  const distance = new Int32Array(size);
  const parent = new Int32Array(size);
  const keys = new Int32Array(to.length + 2);
  const nodes = new Int32Array(to.length + 2);
  const search = (root: number, mask: number): number => {
    distance.fill(2 ** 30);
    distance[root] = keys[1] = 0;
    nodes[1] = root;
    let reached = 0;
    for (let length = 1; length > 0;) {
      const key = keys[1];
      const node = nodes[1];
      const last = length--;
      let at = 1;
      for (let child = 2; child <= length; at = child, child *= 2) {
        if (child < length && keys[child + 1] < keys[child]) child++;
        if (keys[child] >= keys[last]) break;
        keys[at] = keys[child];
        nodes[at] = nodes[child];
      }
      keys[at] = keys[last];
      nodes[at] = nodes[last];
      if (key > distance[node]) continue;
      reached++;
      for (let arc = firstArc[node]; arc < firstArc[node + 1]; arc++) {
        const next = to[arc];
        const total = key + cost[arc];
        if (total === distance[next] && (idLow[node] ^ mask) < (idLow[parent[next]] ^ mask)) parent[next] = node;
        if (total >= distance[next]) continue;
        distance[next] = total;
        parent[next] = node;
        for (at = ++length; at > 1 && keys[at >> 1] > total; at >>= 1) {
          keys[at] = keys[at >> 1];
          nodes[at] = nodes[at >> 1];
        }
        keys[at] = total;
        nodes[at] = next;
      }
    }
    return reached;
  };
  for (let root = 0; root < size; root++) {
    for (let ect = 0; ect < VLANS.length; ect++) {
      if (search(root, Math.imul(ect, 0x11111111)) !== size) throw new Error('The peer missed a bridge.');
    }
  }
}

export default {
  title: 'all rows of a core bridge: 1,000 bridges, 16 ECTs, 4,000 services of 10 members',
  async run(_, settings) {
    const results: Result[] = [];
    for (const shape of shapes) {
      const { network, core } = fabric(shape, 1000);
      const graph = new Graph(network);
      let rows = 0;
      const allRows = () => {
        rows = 0;
        for (const change of new PathComputer(core.systemId).compute(network, VLANS, portOf)) {
          rows += change?.put.length ?? 0;
        }
      };
      const contenders = [
        { label: `${shape}: Dijkstras`, work: () => plainDijkstras(graph) },
        { label: 'spbd', work: allRows },
      ];
      for (const { work } of contenders) work();
      const [peer, ours] = await interleave(contenders, settings, 'ms', async ({ work }) => {
        const start = performance.now();
        work();
        return performance.now() - start;
      });
      results.push(peer, ours, { label: 'spbd', unit: 'rows', samples: [rows] }, ratio(peer, ours, { atLeast: 2 }));
    }
    return results;
  },
} satisfies Benchmark;
