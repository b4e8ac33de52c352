import { Argument, Option, type Command } from 'commander';
import type { ShapeName, ShapeOptions } from '../../lab/draft/shapes.ts';
import { wholeNumber } from '../values.ts';

const SHAPES: ShapeName[] = ['ring', 'chain', 'grid', 'leaf-spine', 'random'];

export const hostsOption = (description: string): Option =>
  new Option('--hosts <count>', description).argParser(wholeNumber(0, 4000));

export function register(lab: Command): void {
  lab
    .command('generate')
    .description('print a topology of a regular or random shape, with hosts to ping')
    .addArgument(new Argument('<shape>', 'how the bridges are joined').choices(SHAPES))
    .argument('<size...>', 'the number of bridges; for grid, rows and columns; for leaf-spine, leaves and spines')
    .addOption(hostsOption('how many hosts to put far apart, in one service; 0 for none').default(2))
    .option('--name <name>', "the lab's name (default: the shape)")
    .option(
      '--seed <number>',
      'for random: the same seed gives the same network (default: 1)',
      wholeNumber(0, 2 ** 32 - 1),
    )
    .option('--links <count>', 'for random: how many links (default: 1.5 for each bridge)', wholeNumber(0, 1_000_000))
    .action(async (shape: ShapeName, sizes: string[], options: ShapeOptions) => {
      const { generate } = await import('../../lab/draft/shapes.ts');
      const { printDraft } = await import('../../lab/draft/draft.ts');
      process.stdout.write(printDraft(generate(shape, sizes, options)));
    });
}
