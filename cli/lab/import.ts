import type { Command } from 'commander';
import { UsageError } from '../../bridge/errors.ts';
import type { ImportOptions } from '../../lab/import/import.ts';
import { warn } from '../warn.ts';
import { hostsOption } from './generate.ts';

export function register(lab: Command): void {
  lab
    .command('import')
    .description('print a topology made from a GML, GraphML or containerlab file, and say what is left out')
    .argument('<file>', 'GML, GraphML or a containerlab topology, gzipped or not; - for standard input')
    .addOption(hostsOption('for a graph: how many hosts to add, far apart and in one service (default: none)'))
    .option('--name <name>', "the lab's name (default: the one in the file, or else the file's)")
    .action(async (file: string, options: ImportOptions) => {
      if (file === '-' && process.stdin.isTTY) throw new UsageError('Standard input is a terminal. Name a file.');
      const { readSource } = await import('../../lab/import/source.ts');
      const { importTopology } = await import('../../lab/import/import.ts');
      const { text, notes } = importTopology(await readSource(file), file === '-' ? 'stdin' : file, options);
      for (const note of notes) warn(note);
      process.stdout.write(text);
    });
}
