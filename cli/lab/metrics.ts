import type { Command } from 'commander';
import { parsePort } from '../values.ts';
import { commandOnLab, openLab, WHICH_LAB, type LabOptions } from './choice.ts';
import { interruptibly } from './terminal.ts';

export function register(lab: Command): void {
  commandOnLab(lab, 'metrics', "serve every bridge's metrics to Prometheus on 127.0.0.1, until Ctrl-C")
    .argument('[lab]', WHICH_LAB)
    .option('--port <port>', 'the TCP port; 0 takes any free one', parsePort, 9400)
    .action(async (name: string | undefined, options: LabOptions & { port: number }) => {
      const opened = await openLab(name ?? options.lab);
      const { serveMetrics } = await import('./metrics-server.ts');
      await interruptibly((signal) => serveMetrics(opened, options.port, signal));
    });
}
