import type { Command } from 'commander';
import { formatJson } from '../bridge/tables/format.ts';
import { printable } from '../codec/text.ts';
import { requestJson } from '../daemon/client.ts';
import type { Restarted } from '../daemon/restart/shapes.ts';
import { targetOf, withTargetOptions, type TargetOptions } from './client.ts';

/** For the changes that wait before it, the trial and the start. */
const PATIENCE = 180_000;

export function register(program: Command): void {
  withTargetOptions(program.command('restart'))
    .description('make a running bridge start the installed version in place, and wait until it is ready')
    .option('--json', 'print what the REST API returns')
    .action(async (options: TargetOptions & { json?: boolean }) => {
      const call = { method: 'POST', timeout: PATIENCE } as const;
      const answer = await requestJson<Restarted>(targetOf(options), '/api/v1/restart', call);
      console.log(options.json ? formatJson(answer) : printable(describe(answer)));
    });
}

function describe({ from, to, datapath, pauseMs }: Restarted): string {
  const versions = from === to ? `version ${to}` : `from version ${from} to ${to}`;
  return `Restarted, ${versions}, on the ${datapath} datapath. The daemon was away for ${pauseMs} ms.`;
}
