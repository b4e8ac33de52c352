/** `spbd lab web`: the web page of a whole lab, or of one of its bridges, on loopback. */
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import type { Server } from 'node:http';
import type { Command } from 'commander';
import { UsageError } from '../../bridge/errors.ts';
import { socketPathOf } from '../../daemon/client.ts';
import type { Lab } from '../../lab/netns/lab.ts';
import { parsePort } from '../values.ts';
import { commandOnLab, openLab, type LabOptions } from './choice.ts';
import { listenOnLoopback } from './loopback.ts';
import { interruptibly } from './terminal.ts';

interface Page {
  readonly server: Server;
  /** What to print, once the address is known. */
  invitation(url: string): string;
}

export function register(lab: Command): void {
  commandOnLab(lab, 'web', 'serve a web page of the lab on 127.0.0.1, where a click cuts or mends a link, until Ctrl-C')
    .argument('[node]', "serve only this bridge's own page, which changes nothing")
    .option('--port <port>', 'the TCP port; 0 takes any free one', parsePort, 9329)
    .action(async (node: string | undefined, options: LabOptions & { port: number }) => {
      const opened = await openLab(options.lab);
      const page = await (node === undefined ? pageOfLab(opened) : pageOfBridge(opened, node));
      await interruptibly((signal) => serve(page, options.port, signal));
    });
}

async function pageOfLab({ name }: Lab): Promise<Page> {
  const { createLabApi } = await import('../../api/lab/server.ts');
  const { deployedLab } = await import('../../api/lab/source.ts');
  const secret = randomBytes(16).toString('hex');
  const api = createLabApi(() => deployedLab(name), secret);
  await api.ready();
  return {
    server: api.server,
    // A browser sends what follows "#" to nobody, so only the page's own script learns it.
    invitation: (url) =>
      `The page of lab ${name} is at ${url}#token=${secret} until Ctrl-C.\n` +
      'Whoever has the token can cut and mend links. Without it, the page only shows them.',
  };
}

async function pageOfBridge(lab: Lab, node: string): Promise<Page> {
  const { kind } = lab.node(node);
  if (kind !== 'bridge') throw new UsageError(`${node} is a ${kind}. Only bridges have a web page.`);
  const { createRelay } = await import('../../api/lab/relay.ts');
  return {
    server: createRelay(socketPathOf(lab.stateDir(node))),
    invitation: (url) => `The page of ${node} is at ${url} until Ctrl-C.`,
  };
}

async function serve({ server, invitation }: Page, port: number, signal: AbortSignal): Promise<void> {
  console.log(invitation(await listenOnLoopback(server, port)));
  if (!signal.aborted) await once(signal, 'abort');
  server.close().closeAllConnections();
}
