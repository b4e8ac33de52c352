import type { Command } from 'commander';
import { change, withChangeOptions, type ChangeOptions } from './client.ts';

export function register(program: Command): void {
  withChangeOptions(program.command('reload'))
    .description('make a running bridge read its configuration file again, and apply what differs')
    .option('--discard-changes', 'forget what was changed through the API, so that the file alone counts')
    .action(async (options: ChangeOptions & { discardChanges?: boolean }) => {
      const { dryRun, discardChanges, ...rest } = options;
      await change(rest, '/api/v1/reload', { method: 'POST', body: { dryRun, discardChanges } });
    });
}
