import type { Command } from 'commander';
import { fdbTable } from '../bridge/tables/fdb.ts';
import { formatJson } from '../bridge/tables/format.ts';
import { planFdb } from '../lab/plan.ts';
import { loadTopology } from '../lab/topology.ts';
import { speaksIsis } from '../protocols/spb/config/vlans.ts';
import { printWarnings } from './check.ts';

const NO_PLAN = 'This bridge has only Fastpath VLANs, whose paths are the outcome of a race. Try "spbd sim".';

export function register(program: Command): void {
  program
    .command('plan')
    .description('compute, offline, the FDB that a bridge of a topology would hold')
    .argument('<topology>', 'a topology file')
    .requiredOption('--node <name>', 'the bridge')
    .option('--json', 'print the rows as "show fdb --json" does')
    .action((file: string, options: { node: string; json?: boolean }) => {
      const topology = loadTopology(file);
      const rows = planFdb(topology, options.node);
      printWarnings(topology);
      if (options.json) return console.log(formatJson(rows));
      const { config } = topology.bridges.find(({ name }) => name === options.node)!;
      console.log(speaksIsis(config) ? fdbTable.layout(rows as never) : NO_PLAN);
    });
}
