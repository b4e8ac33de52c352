/** What `spbd sim --json` prints. docs/tools/simulator.md defines each figure. */
import { summary } from '../../bridge/tables/summary.ts';
import type { Mac } from '../../codec/mac.ts';
import type { Duration, Instant } from '../../forwarding/time.ts';
import { sumPdus, type Meter, type PduCounts } from './meter.ts';
import type { SimNode } from './node.ts';
import type { Simulator } from './simulator.ts';

export interface StepReport {
  readonly step: string;
  readonly atMs: Instant;
  /** `overtaken`: the next fault came before convergence was proved. */
  readonly outcome: 'converged' | 'overtaken' | 'not-converged';
  readonly convergenceMs: Duration | null;
  /** Groups of running bridges with no adjacency between them. */
  readonly islands: number;
  readonly pdus: PduCounts;
}

interface Holdings {
  readonly lsps: number;
  readonly lspBytes: number;
  readonly rows: number;
  readonly pdus: PduCounts;
}

export interface BridgeReport extends Holdings {
  readonly name: string;
  readonly systemId: Mac;
  /** The role in use; null while the bridge is not running. */
  readonly role: 'full' | 's2is' | null;
  readonly neighbors: number;
}

export interface Report {
  readonly converged: boolean;
  readonly steps: readonly StepReport[];
  readonly bridges: readonly BridgeReport[];
  readonly totals: Holdings & { readonly bridges: number; readonly full: number; readonly s2is: number };
  readonly problems: readonly { readonly bridge: string; readonly problem: string }[];
}

export function reportOn(network: Simulator, meter: Meter, steps: readonly StepReport[]): Report {
  const readings = [...network.nodes.values()].map((node) => read(node, meter.sentBy(node.name), network.now));
  const bridges = readings.map(({ row }) => row);
  const sum = (count: (row: BridgeReport) => number): number => bridges.reduce((total, row) => total + count(row), 0);
  return {
    converged: steps.every(({ outcome }) => outcome !== 'not-converged'),
    steps,
    bridges,
    totals: {
      bridges: bridges.length,
      full: sum(({ role }) => Number(role === 'full')),
      s2is: sum(({ role }) => Number(role === 's2is')),
      lsps: sum(({ lsps }) => lsps),
      lspBytes: sum(({ lspBytes }) => lspBytes),
      rows: sum(({ rows }) => rows),
      pdus: sumPdus(bridges.map(({ pdus }) => pdus)),
    },
    problems: readings.flatMap(({ row, problems }) => problems.map((problem) => ({ bridge: row.name, problem }))),
  };
}

function read(node: SimNode, pdus: PduCounts, now: Instant): { row: BridgeReport; problems: readonly string[] } {
  const identity = { name: node.name, systemId: node.config.systemId };
  if (!node.running) {
    return { row: { ...identity, role: null, neighbors: 0, lsps: 0, lspBytes: 0, rows: 0, pdus }, problems: [] };
  }
  const { role, neighbors, lsps, rows, problems } = summary(node.bridge, now);
  const lspBytes = [...node.spb.isis.update.database.values()].reduce((sum, { bytes }) => sum + bytes.length, 0);
  return { row: { ...identity, role, neighbors, lsps, lspBytes, rows, pdus }, problems };
}
