import { Command, CommanderError } from 'commander';
import { UsageError } from '../bridge/errors.ts';
import { printable } from '../codec/text.ts';
import { spellOut, spellOutCommands } from './abbreviations.ts';
import { VERSION } from './version.ts';

interface Verb {
  register(program: Command): void;
}

/** Loaded on demand, so that a running bridge does not hold the lab and the decoder in memory. */
const VERBS: Record<string, () => Promise<Verb>> = {
  run: () => import('./run.ts'),
  check: () => import('./check.ts'),
  show: () => import('./show.ts'),
  health: () => import('./health.ts'),
  reload: () => import('./reload.ts'),
  restart: () => import('./restart.ts'),
  service: () => import('./service.ts'),
  port: () => import('./port.ts'),
  set: () => import('./set.ts'),
  flush: () => import('./flush.ts'),
  clear: () => import('./clear.ts'),
  trace: () => import('./trace.ts'),
  ping: () => import('./ping.ts'),
  traceroute: () => import('./traceroute.ts'),
  capture: () => import('./capture.ts'),
  decode: () => import('./decode.ts'),
  plan: () => import('./plan.ts'),
  ect: () => import('./ect.ts'),
  lab: () => import('./lab.ts'),
  sim: () => import('./sim.ts'),
  schema: () => import('./schema.ts'),
  completion: () => import('./completion.ts'),
};

export async function programOf(verbs = Object.keys(VERBS)): Promise<Command> {
  const program = new Command('spbd')
    .description('Shortest Path Bridging (IEEE 802.1aq) for Linux')
    .version(VERSION)
    .enablePositionalOptions()
    .showHelpAfterError('Add --help for the usage.')
    .exitOverride();
  for (const verb of verbs) (await VERBS[verb]()).register(program);
  return program;
}

/** Runs one command. Exit status: 0 done, 1 failed, 2 wrong usage or configuration. */
export async function main(argv: string[]): Promise<void> {
  process.stdout.on('error', (error: NodeJS.ErrnoException) => {
    if (error.code !== 'EPIPE') throw error;
    process.exit();
  });
  try {
    const [first, ...rest] = argv.slice(2);
    const verb = spellOut(first ?? '', [...Object.keys(VERBS), 'help']);
    // Completion describes all the others.
    const program = await programOf(Object.hasOwn(VERBS, verb) && verb !== 'completion' ? [verb] : undefined);
    await program.parseAsync(spellOutCommands(program, first === undefined ? [] : [verb, ...rest]), { from: 'user' });
  } catch (error) {
    process.exitCode = report(error);
  }
}

function report(error: unknown): number {
  if (error instanceof CommanderError) return error.exitCode === 0 ? 0 : 2;
  const message = error instanceof Error ? error.message : String(error);
  console.error(`spbd: ${message.split('\n').map(printable).join('\n')}`);
  if (process.env.SPBD_DEBUG && error instanceof Error) console.error(error.stack);
  return error instanceof UsageError ? 2 : 1;
}
