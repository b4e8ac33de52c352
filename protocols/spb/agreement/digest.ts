/** The agreement digest (RFC 6329 §13.2) of a view. docs/protocols/agreement.md gives its layout. */
import { createHash } from 'node:crypto';
import type { Mac } from '../../../codec/mac.ts';
import type { Graph } from '../paths/graph.ts';
import type { BridgeAdvert, Network } from '../paths/network.ts';
import { Effort, WorkMeter, type Sliced } from '../paths/work.ts';

/** Format 0, and the convention that guards multicast alone. */
const HEAD = '0030';
const RESERVED = '00'.repeat(8);
const HASH_EFFORT = 2 * Effort.entry;

const hex = (value: number | bigint, bytes: number): string => value.toString(16).padStart(2 * bytes, '0');

const termOf = (bytes: string): bigint => BigInt(`0x${createHash('md5').update(bytes, 'hex').digest('hex')}`);

const bridgeId = ({ idHigh, idLow }: Graph, node: number): string => hex(idHigh[node], 4) + hex(idLow[node], 4);

/** What decides, beside the links, where a tree begins and where it may pass. Empty for a bridge that claims nothing. */
function claimsOf({ overloaded, sourceId, sourceIdAutomatic, vlans }: BridgeAdvert): string {
  const trees = vlans.flatMap(({ vid, tree }) =>
    tree ? hex(vid, 2) + hex(tree.spvid | (tree.automatic ? 0x8000 : 0), 2) : [],
  );
  if (!overloaded && sourceId === 0 && trees.length === 0) return '';
  return hex((overloaded ? 0x800000 : 0) | (sourceIdAutomatic ? 0x100000 : 0) | sourceId, 3) + trees.sort().join('');
}

interface Links {
  readonly graph: Graph;
  /** Those that links join to us. The LSPs of others linger for different times in different databases. */
  readonly nodes: readonly number[];
  readonly edges: number;
  readonly sum: bigint;
  readonly terms: ReadonlyMap<string, bigint>;
}

/** A sum of one term for each link and each bridge, so that only what has changed is hashed again. */
export class Digester {
  /** How many terms have been hashed. */
  hashed = 0;
  private readonly work = new WorkMeter();
  private readonly bridgeTerms = new WeakMap<BridgeAdvert, bigint>();
  private links: Links | undefined;

  constructor(private readonly self: Mac) {}

  /** 32 bytes, in hexadecimal. */
  *digest(network: Network, graph: Graph): Sliced<string> {
    this.work.reset();
    if (this.links?.graph !== graph) this.links = yield* this.sumLinks(graph);
    const { nodes, edges } = this.links;
    let { sum } = this.links;
    for (const node of nodes) {
      const bridge = network.get(graph.systemIds[node])!;
      let term = this.bridgeTerms.get(bridge);
      if (term === undefined) {
        const claims = claimsOf(bridge);
        this.bridgeTerms.set(bridge, (term = claims === '' ? 0n : this.hash(bridgeId(graph, node) + claims)));
      }
      sum += term;
      if (this.isDue()) yield;
    }
    return HEAD + hex(edges & 0xffff, 2) + RESERVED + hex(BigInt.asUintN(160, sum), 20);
  }

  private *sumLinks(graph: Graph): Sliced<Links> {
    const self = graph.nodeOf(this.self);
    const nodes = self === undefined ? [] : graph.component(self);
    const ids = graph.systemIds.map((_, node) => bridgeId(graph, node));
    const terms = new Map<string, bigint>();
    let sum = 0n;
    for (const node of nodes) {
      for (let arc = graph.firstArc[node]; arc < graph.firstArc[node + 1]; arc++) {
        if (!graph.isSegment(graph.to[arc]) && graph.precedes(node, graph.to[arc])) continue;
        const bytes = `${ids[node]}${ids[graph.to[arc]]}0000${hex(graph.cost[arc], 3).repeat(2)}`;
        const term = this.links?.terms.get(bytes) ?? this.hash(bytes);
        terms.set(bytes, term);
        sum += term;
        this.work.spend(2 * Effort.lookup);
        if (this.isDue()) yield;
      }
    }
    // A link counts once from each end.
    return { graph, nodes, edges: 2 * terms.size, sum: 2n * sum, terms };
  }

  private hash(bytes: string): bigint {
    this.hashed++;
    this.work.spend(HASH_EFFORT);
    return termOf(bytes);
  }

  private isDue(): boolean {
    if (!this.work.spend(Effort.lookup)) return false;
    this.work.reset();
    return true;
  }
}
