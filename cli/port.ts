import type { Command } from 'commander';
import { change, wholeNumber, withChangeOptions, type ChangeOptions } from './client.ts';

type PortOptions = ChangeOptions & { readonly metric?: number };

const routeOf = (name: string): string => `/api/v1/ports/${encodeURIComponent(name)}`;

export function register(program: Command): void {
  const port = program.command('port').description("change a running bridge's backbone ports");
  withChangeOptions(port.command('add'))
    .description('add a backbone port')
    .argument('<interface>', 'the Linux interface')
    .option('--metric <metric>', "the link's cost (default: 10)", wholeNumber)
    .action((name: string, options: PortOptions) =>
      change(options, '/api/v1/ports', { method: 'POST', body: { interface: name, metric: options.metric } }),
    );
  withChangeOptions(port.command('set'))
    .description("change a backbone port's metric")
    .argument('<interface>', 'the Linux interface')
    .requiredOption('--metric <metric>', "the link's cost; the larger of the two ends' counts", wholeNumber)
    .action((name: string, options: PortOptions) =>
      change(options, routeOf(name), { method: 'PATCH', body: { metric: options.metric } }),
    );
  withChangeOptions(port.command('remove'))
    .description('remove a backbone port')
    .argument('<interface>', 'the Linux interface')
    .action((name: string, options: ChangeOptions) => change(options, routeOf(name), { method: 'DELETE' }));
}
