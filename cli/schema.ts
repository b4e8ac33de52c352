import { readFileSync } from 'node:fs';
import { Argument, type Command } from 'commander';

const HELP = `
Save it beside your files, and begin each of them with this line:
  # yaml-language-server: $schema=spbd.schema.json`;

export function register(program: Command): void {
  program
    .command('schema')
    .description('print a JSON Schema, by which an editor completes and checks files')
    .addArgument(new Argument('[kind]', 'for one kind of file in place of both').choices(['bridge', 'topology']))
    .addHelpText('after', HELP)
    .action((kind = 'spbd') => {
      // The build writes these, with cli/schema/files.ts.
      process.stdout.write(readFileSync(new URL(`../schema/${kind}.json`, import.meta.url), 'utf8'));
    });
}
