import type { Command } from 'commander';
import type { ClearedAdjacencies, ClearedCounters } from '../api/clear.ts';
import { formatJson } from '../bridge/tables/format.ts';
import { printable } from '../codec/text.ts';
import { requestJson } from '../daemon/client.ts';
import { targetOf, withTargetOptions, type TargetOptions } from './client.ts';

type Options = TargetOptions & { readonly json?: boolean };

export function register(program: Command): void {
  const clear = program.command('clear').description("reset a running bridge's counters, or an adjacency");
  withTargetOptions(clear.command('counters'))
    .description('make "spbd show" count from zero; metrics are not affected')
    .option('--port <interface...>', 'only the counters of these ports or LAGs')
    .option('--json', 'print what the REST API returns')
    .action(async (options: Options & { port?: string[] }) => {
      const call = { method: 'POST', body: { ports: options.port } } as const;
      const answer = await requestJson<ClearedCounters>(targetOf(options), '/api/v1/clear/counters', call);
      const what = options.port ? `the counters of ${answer.ports.join(', ')}` : 'all counters';
      console.log(options.json ? formatJson(answer) : printable(`Cleared ${what}.`));
    });
  withTargetOptions(clear.command('adjacency'))
    .description('take an adjacency down and let it form again; frames that use the link may be lost meanwhile')
    .argument('<port-or-neighbor>', "a backbone port, or a neighbor's name or system ID")
    .option('--json', 'print what the REST API returns')
    .action(async (name: string, options: Options) => {
      const call = { method: 'POST', body: { name } } as const;
      const answer = await requestJson<ClearedAdjacencies>(targetOf(options), '/api/v1/clear/adjacency', call);
      if (options.json) return console.log(formatJson(answer));
      for (const each of answer.adjacencies)
        console.log(printable(`Cleared the adjacency with ${each.name ?? each.systemId} on ${each.port}.`));
    });
}
