import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { constants } from 'node:os';
import { dirname } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { Argument, InvalidArgumentError, Option, type Command } from 'commander';
import { converge } from '../lab/netns/convergence.ts';
import { Lab } from '../lab/netns/lab.ts';
import { cannotRun } from '../lab/netns/processes.ts';
import { deployedLabs, readRecord } from '../lab/netns/registry.ts';
import { commandOnLab, labName, openLab, WHICH_LAB, type LabOptions } from './lab/choice.ts';
import type { ExportOptions } from './lab/export.ts';
import { register as registerGenerate } from './lab/generate.ts';
import { register as registerImport } from './lab/import.ts';
import { inspect } from './lab/inspect.ts';
import { register as registerMetrics } from './lab/metrics.ts';
import { register as registerLink } from './lab/link.ts';
import { interruptibly, showProgress } from './lab/terminal.ts';
import { register as registerWeb } from './lab/web.ts';

const START_PATIENCE_MS = 30_000;

export function register(program: Command): void {
  const lab = program.command('lab').description('run real bridges and hosts in network namespaces');
  const onLab = (name: string, description: string): Command => commandOnLab(lab, name, description);
  const timeout = new Option('--timeout <seconds>', 'give up after this long without progress')
    .argParser(parseSeconds)
    .default(30);

  lab
    .command('demo')
    .description('build a small mesh, ping across it, cut a link, and clean up')
    .action(async () => interruptibly((await import('./lab/demo.ts')).demo));

  lab
    .command('deploy')
    .description('build a topology, and return when its network has converged')
    .argument('<topology>', 'a topology file')
    .option('--name <name>', 'a name in place of the one in the file')
    .addOption(timeout)
    .option('--no-wait', 'keep the lab whether or not it converges')
    .action(deployFile);

  registerGenerate(lab);
  registerImport(lab);

  lab
    .command('export')
    .description('write a topology for containerlab, with a configuration for each bridge')
    .argument('<topology>', 'a topology file')
    .option('-o, --output <directory>', "where to write (default: the topology's name)")
    .option('--image <image>', "the nodes' container image", 'spbd:latest')
    .option('--force', 'overwrite files that exist')
    .action(async (file: string, options: ExportOptions) => (await import('./lab/export.ts')).exportLab(file, options));

  onLab('inspect', 'show the nodes and links')
    .argument('[lab]', WHICH_LAB)
    .option('--json', 'print JSON')
    .action(async (name: string | undefined, options: LabOptions & { json?: boolean }) =>
      inspect(await openLab(name ?? options.lab), options.json ?? false),
    );

  onLab('exec', 'run a command inside a node')
    .argument('<node>', "the node's name")
    .argument('<command...>', 'put -- before a command that has options')
    .showHelpAfterError('Put -- before the command, as in: spbd lab exec h1 -- ping -c3 192.0.2.2')
    .action(async (node: string, command: string[], options: LabOptions) =>
      execute(await openLab(options.lab), node, command),
    );

  registerLink(lab);

  onLab('node', "stop (SIGTERM), kill (SIGKILL) or start one bridge's daemon")
    .addArgument(new Argument('<action>').choices(['stop', 'kill', 'start']))
    .argument('<node>', "the bridge's node")
    .action(async (action: string, node: string, options: LabOptions) => {
      const opened = await openLab(options.lab);
      if (action === 'start') await startNode(opened, node);
      else await opened.daemon(node).stop(action === 'stop' ? 'SIGTERM' : 'SIGKILL');
      console.log(`${node} is ${action === 'start' ? 'running' : 'stopped'}.`);
    });

  registerWeb(lab);

  registerMetrics(lab);

  onLab('wait', 'return when the network has converged after a change')
    .argument('[lab]', WHICH_LAB)
    .addOption(timeout)
    .action(async (name: string | undefined, options: LabOptions & { timeout: number }) => {
      const opened = await openLab(name ?? options.lab);
      await converge(opened, { patienceSeconds: options.timeout });
      console.log(`Lab ${opened.name} has converged.`);
    });

  onLab('destroy', 'remove a lab, or what a crash left of it')
    .argument('[lab]', WHICH_LAB)
    .action(async (given: string | undefined, options: LabOptions) => {
      const name = await labName(given ?? options.lab);
      const record = name === undefined ? undefined : readRecord(name);
      if (record) await new Lab(record).destroy();
      console.log(record ? `Destroyed lab ${name}.` : `No lab ${name ? `called ${name} ` : ''}is deployed.`);
    });
}

function parseSeconds(text: string): number {
  if (!(Number(text) > 0)) throw new InvalidArgumentError('Give a number of seconds above 0.');
  return Number(text);
}

async function deployFile(file: string, options: { name?: string; timeout: number; wait: boolean }): Promise<void> {
  // Loaded here, so that `lab exec` and the other quick commands start without the schema.
  const { loadTopology } = await import('../lab/topology.ts');
  const { deploy } = await import('../lab/netns/deploy.ts');
  const { printWarnings } = await import('./check.ts');
  const topology = loadTopology(file);
  printWarnings(topology);
  const name = options.name ?? topology.name;
  const patienceSeconds = options.wait ? options.timeout : undefined;
  const commands = { directory: dirname(file), commandSeconds: options.timeout };
  await interruptibly(async (signal) => {
    const lab = await deploy({ ...topology, name }, { patienceSeconds, signal, progress: showProgress(), ...commands });
    const which = deployedLabs().length > 1 ? ` --lab ${name}` : '';
    console.log(`\nLab ${name} is deployed. Try:\n  spbd lab inspect${which}`);
    if (lab.bridges.length > 0) console.log(`  spbd lab exec${which} ${lab.bridges[0].name} -- spbd show neighbors`);
    console.log(`  spbd lab web${which}`);
    console.log(`  spbd lab destroy${which}`);
  });
}

async function startNode(lab: Lab, node: string): Promise<void> {
  await lab.startDaemon(node);
  const daemon = lab.daemon(node);
  const deadline = performance.now() + START_PATIENCE_MS;
  while (!(await lab.show(node, 'summary').catch(() => false))) {
    if (daemon.pid === undefined || performance.now() > deadline) {
      throw new Error(`The daemon of ${node} did not start:\n${daemon.lastWords()}`);
    }
    await sleep(50);
  }
}

/** Ends with the command's own exit status. */
async function execute(lab: Lab, node: string, command: string[]): Promise<void> {
  const [program, ...args] = lab.inside(node, command);
  const child = spawn(program, args, { stdio: 'inherit', env: lab.environment(node) });
  for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP'] as const) {
    // A terminal sends Ctrl-C to the command itself, and a second one would cut short its last words.
    process.on(signal, () => (signal === 'SIGINT' && process.stdin.isTTY) || child.kill(signal));
  }
  const [status, signal] = await once(child, 'exit').catch((error) => Promise.reject(cannotRun(program, error)));
  process.exitCode = status ?? 128 + constants.signals[signal as NodeJS.Signals];
}
