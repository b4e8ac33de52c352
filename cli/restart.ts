import { setTimeout as sleep } from 'node:timers/promises';
import type { Command } from 'commander';
import type { LastResult } from '../api/last-results.ts';
import { formatJson } from '../bridge/tables/format.ts';
import { printable } from '../codec/text.ts';
import { getJson, requestJson, type Target } from '../daemon/client.ts';
import type { Restarted, Restarting } from '../daemon/restart/shapes.ts';
import { targetOf, withTargetOptions, type TargetOptions } from './client.ts';

/** For the changes that wait before it, the trial and the start. */
const PATIENCE = 180_000;
/** For the start alone. */
const COMEBACK = { longest: 60_000, poll: 100 };
const AWAY = new Set(['ECONNREFUSED', 'ECONNRESET', 'EPIPE', 'EHOSTUNREACH', undefined]);
const PATH = '/api/v1/restart';

export function register(program: Command): void {
  withTargetOptions(program.command('restart'))
    .description('make a running bridge start the installed version in place, and wait until it is ready')
    .option('--json', 'print what the REST API returns')
    .action(async (options: TargetOptions & { json?: boolean }) => {
      const call = { method: 'POST', timeout: PATIENCE } as const;
      const target = targetOf(options);
      const first = await requestJson<Restarted | Restarting>(target, PATH, call);
      const answer = 'to' in first ? first : await outcomeOf(target, first);
      console.log(options.json ? formatJson(answer) : printable(describe(answer)));
    });
}

/** Over TLS the successor cannot answer on the old connection, so it is asked. */
async function outcomeOf(target: Target, { time }: Restarting): Promise<Restarted> {
  const deadline = performance.now() + COMEBACK.longest;
  let failure = 'It does not tell of this restart. Look at its log.';
  while (performance.now() < deadline) {
    await sleep(COMEBACK.poll);
    try {
      const { last } = await getJson<{ last: LastResult<Restarted> | null }>(target, PATH);
      if (last?.answer && last.time >= time) return last.answer;
    } catch (error) {
      const { message, cause } = error as Error & { cause?: NodeJS.ErrnoException };
      failure = message;
      if (cause === undefined || !AWAY.has(cause.code)) break;
    }
  }
  throw new Error(`The restart has begun, but its outcome is unknown. Has "api" changed in the file? ${failure}`);
}

function describe({ from, to, datapath, pauseMs }: Restarted): string {
  const versions = from === to ? `version ${to}` : `from version ${from} to ${to}`;
  return `Restarted, ${versions}, on the ${datapath} datapath. The daemon was away for ${pauseMs} ms.`;
}
