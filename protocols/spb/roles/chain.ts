import type { Core } from '../../../bridge/core.ts';
import { OUT_OF_REACH, type ChainReport } from '../../../codec/isis/index.ts';
import { ZERO_MAC, type Mac } from '../../../codec/mac.ts';
import { compareBridgeIds } from '../../../forwarding/bridge-id.ts';
import type { Adjacency } from '../isis/adjacency.ts';
import type { Circuit } from '../isis/circuit.ts';
import type { SpbvSupport } from './spbv-support.ts';

type Leader = ChainReport['leader'];

const NO_FULL: ChainReport['full'] = { hops: OUT_OF_REACH, systemId: ZERO_MAC };
const NO_LEADER: Leader = { hops: OUT_OF_REACH, firm: false, priority: 0, systemId: ZERO_MAC };

/** The Full IS in which the chain ends on one side. */
export interface ChainEnd {
  readonly circuit: Circuit;
  readonly systemId: Mac;
  readonly hops: number;
}

/**
 * What a bridge with no database knows of its surroundings. Each hello repeats, a hop further, what the neighbor on
 * the other trunk said. In a ring, word of a bridge that has gone dies when its count reaches OUT_OF_REACH.
 */
export class Chain {
  constructor(
    private readonly core: Core,
    private readonly circuits: ReadonlyMap<unknown, Circuit>,
    private readonly support: SpbvSupport,
  ) {}

  get trunks(): Circuit[] {
    return [...this.circuits.values()].filter((circuit) => circuit.up);
  }

  /** Nearest first. */
  get ends(): ChainEnd[] {
    return this.trunks
      .map((circuit) => ({ circuit, ...this.heardOn(circuit).full }))
      .filter((end) => end.hops < OUT_OF_REACH)
      .sort((a, b) => a.hops - b.hops);
  }

  /** Whether the bridge that ought to be a Full IS is this one. */
  get weLead(): boolean {
    return this.leaderAmong(this.trunks.map((circuit) => this.heardOn(circuit).leader)).hops === 0;
  }

  /** For the hellos on `circuit`. A Full IS that has no choice says nothing, like any other vendor's. */
  reportFor(circuit: Circuit, isFull: boolean): ChainReport | undefined {
    const { systemId } = this.core.config;
    const { trunks } = this;
    if (this.support.roleAllowed === 'full' || trunks.length > 2) return undefined;
    const others = trunks.filter((trunk) => trunk !== circuit);
    const beyond = others.length === 1 ? this.heardOn(others[0]) : { full: NO_FULL, leader: NO_LEADER };
    return { full: isFull ? { hops: 0, systemId } : beyond.full, leader: this.leaderAmong([beyond.leader]) };
  }

  private leaderAmong(heard: readonly Leader[]): Leader {
    const { priority, systemId } = this.core.config;
    const own = this.support.roleAllowed === 'auto' ? { hops: 0, firm: false, priority, systemId } : NO_LEADER;
    return heard.reduce((best, leader) => (outranks(leader, best) ? leader : best), own);
  }

  /** With hops counted from here. */
  private heardOn({ adjacency }: Circuit): ChainReport {
    const { full, leader } = reportOf(adjacency!);
    const further = <Word extends ChainReport['full']>(word: Word, none: Word): Word =>
      word.hops + 1 >= OUT_OF_REACH || word.systemId === this.core.config.systemId
        ? none
        : { ...word, hops: word.hops + 1 };
    return { full: further(full, NO_FULL), leader: further(leader, NO_LEADER) };
  }
}

function reportOf({ chain, systemId }: Adjacency): ChainReport {
  return chain ?? { full: { hops: 0, systemId }, leader: { hops: 0, firm: true, priority: 0, systemId } };
}

function outranks(a: Leader, b: Leader): boolean {
  if (a.hops === OUT_OF_REACH || b.hops === OUT_OF_REACH) return a.hops < b.hops;
  if (a.firm !== b.firm) return a.firm;
  return compareBridgeIds(a, b) < 0;
}
