import type { Command } from 'commander';
import type { Flushed } from '../api/changes.ts';
import { formatJson } from '../bridge/tables/format.ts';
import { counted } from '../codec/text.ts';
import { requestJson } from '../daemon/client.ts';
import { targetOf, wholeNumber, withTargetOptions, type ChangeOptions } from './client.ts';

export function register(program: Command): void {
  withTargetOptions(program.command('flush'))
    .option('--json', 'print what the REST API returns')
    .description('make a running bridge forget customer MACs: all, or those that match every filter')
    .option('--isid <isid>', 'those of one service', wholeNumber)
    .option('--vid <vid>', 'those of the services on one VLAN', wholeNumber)
    .option('--port <interface>', 'those learned on one customer port')
    .option('--address <mac>', 'one address')
    .action(async (options: ChangeOptions & { isid?: number; vid?: number; port?: string; address?: string }) => {
      const { isid, vid, port, address } = options;
      const body = { isid, vid, port, address };
      const answer = await requestJson<Flushed>(targetOf(options), '/api/v1/flush', { method: 'POST', body });
      console.log(options.json ? formatJson(answer) : `Flushed ${counted(answer.flushed, 'MAC')}.`);
    });
}
