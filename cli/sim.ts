import { InvalidArgumentError, Option, type Command } from 'commander';
import { quote } from '../bridge/config/faults.ts';
import { duration, formatDuration } from '../bridge/config/fields.ts';
import { UsageError } from '../bridge/errors.ts';
import { formatJson } from '../bridge/tables/format.ts';
import { lineOf, readDocument } from '../daemon/config/document.ts';
import { seconds, type Duration } from '../forwarding/time.ts';
import { compare } from '../lab/compare/compare.ts';
import { readChance } from '../lab/sim/faults.ts';
import { impairmentText, isImpaired } from '../lab/impairment.ts';
import { IDEAL } from '../lab/sim/link.ts';
import { Script } from '../lab/sim/script.ts';
import { runTrial } from '../lab/sim/trial.ts';
import { withS2is } from '../lab/sim/with-s2is.ts';
import { loadTopology, type Topology } from '../lab/topology.ts';
import { formatComparison } from './sim/comparison.ts';
import { formatRun } from './sim/layout.ts';
import { collect, wholeNumber } from './values.ts';
import { warn } from './warn.ts';

interface Options {
  seed: number;
  delay: Duration;
  jitter: Duration;
  loss: number;
  limit: Duration;
  fault?: string[];
  faults?: string;
  s2is?: boolean;
  compare?: boolean;
  hosts?: number;
  json?: boolean;
}

const USUAL_HOSTS = 40;
const MOST_HOSTS = 256;

const HELP = `
Faults:
  cut A B          both ends lose carrier; A:PORT also names a link
  silence A B      frames are lost and carrier stays; "A to B" for one way
  mend A B         undoes cut and silence
  stop A, kill A   with a goodbye to the neighbors, or without
  start A, restart A
                   with an empty store, unless "with state" follows
  pause A, resume A
  loss 10%         of control frames, on every link; also repeat 10%, reorder 10%
  random N         N faults and repairs, chosen by the seed

A fault waits for the network to converge, unless it begins with "at 30s" (from
the start) or "after 50ms" (from the fault before). Commas join faults that
strike together.

Example:
  spbd sim ring.yaml --s2is --fault "cut a b" --fault "after 50ms kill c"`;

export function register(program: Command): void {
  program
    .command('sim')
    .description('run the bridges of a topology in virtual time, and measure what faults cost')
    .argument('<topology>', 'a topology file')
    .option('--fault <words>', 'a fault; may be repeated', collect)
    .option('--faults <file>', 'a YAML list of faults, which come before any --fault')
    .option('--s2is', 'make an S2IS of every bridge with at most two links to bridges')
    .addOption(
      new Option('--compare', 'measure SPB, both Fastpath modes and a spanning tree side by side').conflicts([
        'fault',
        'faults',
        's2is',
      ]),
    )
    .option(
      '--hosts <number>',
      `with --compare: the most bridges that get a host (default: ${USUAL_HOSTS})`,
      wholeNumber(2, MOST_HOSTS),
    )
    .addOption(valued('--seed <number>', 'one seed always gives one run', '1', wholeNumber(0, 2 ** 32 - 1)))
    .addOption(
      valued('--delay <time>', 'one way, of every link that has no delay of its own', `${IDEAL.delay}ms`, readDelay),
    )
    .addOption(valued('--jitter <time>', 'each frame takes up to this much longer', '0', readDelay))
    .addOption(valued('--loss <percent>', 'control frames lost, from the start', '0%', readLoss))
    .addOption(valued('--limit <time>', 'virtual time that each step has to converge', '5m', readLimit))
    .option('--json', 'print JSON')
    .addHelpText('after', HELP)
    .action(simulate);
}

function simulate(file: string, options: Options): void {
  const { seed, delay, jitter, loss, limit } = options;
  const written = loadTopology(file);
  if (written.bridges.length === 0) throw new UsageError(`${file} has only hosts. Add a bridge to its nodes.`);
  warnOfHostLinks(written);
  if (options.compare) return compareSchemes(written, options);
  if (options.hosts !== undefined) throw new UsageError('--hosts goes with --compare. Add that, or leave it out.');
  const topology = options.s2is ? withS2is(written) : { ...written, keptFull: [] };
  const script = new Script(topology, seed);
  if (options.faults !== undefined) addFile(script, options.faults);
  for (const line of options.fault ?? []) script.add(line);

  const report = runTrial(topology, script.steps, { seed, delay, jitter, controlLoss: loss, limit });
  const run = { topology: topology.name, seed, keptFull: topology.keptFull, ...report };
  console.log(options.json ? formatJson(run) : formatRun(run));
  const failed = report.steps.find(({ outcome }) => outcome === 'not-converged');
  if (failed === undefined) return;
  throw new Error(
    `The network had not converged ${formatDuration(limit)} after ${quote(failed.step)}. ` +
      'That takes more than a holding time with no change. Raise --limit, or lower the loss.',
  );
}

function warnOfHostLinks({ hosts, links }: Topology): void {
  for (const link of links.filter(isImpaired)) {
    const host = hosts.find(({ name }) => link.ends.some(({ node }) => node === name));
    if (host) warn(`hosts are not simulated, so the link to ${host.name} has no ${impairmentText(link)}.`);
  }
}

function compareSchemes(
  topology: Topology,
  { seed, delay, jitter, loss, limit, hosts = USUAL_HOSTS, json }: Options,
): void {
  const comparison = compare(topology, { seed, delay, jitter, controlLoss: loss, limit, hosts });
  const run = { topology: topology.name, seed, ...comparison };
  console.log(json ? formatJson(run) : formatComparison(run));
}

function addFile(script: Script, file: string): void {
  const lines = readDocument(file) ?? [];
  const mend = 'Write each fault on a line of its own, as in "- cut a b".';
  if (!Array.isArray(lines)) throw new UsageError(`${file}: is not a list. ${mend}`);
  lines.forEach((line: unknown, index) => {
    const place = `${file}:${lineOf(lines, [index])}:`;
    if (typeof line !== 'string') throw new UsageError(`${place} is not a fault. ${mend}`);
    script.add(line, `${place} fault`);
  });
}

function valued(flags: string, description: string, usual: string, read: (text: string) => number): Option {
  return new Option(flags, description).argParser(read).default(read(usual), usual);
}

function refuse(wanted: string): never {
  throw new InvalidArgumentError(`Give ${wanted}.`);
}

function readLoss(text: string): number {
  return readChance(text) ?? refuse('a share from 0% to 100%, with its sign');
}

function readLimit(text: string): Duration {
  return duration(seconds(1), seconds(3600)).safeParse(text).data ?? refuse('a time from 1s to 1h');
}

/** Finer than the configuration's times, and the unit is required: nobody means seconds by a bare 5. */
function readDelay(text: string): Duration {
  if (text === '0') return 0;
  const [, count, unit] = /^(\d+(?:\.\d+)?) ?(us|ms|s)$/.exec(text) ?? [];
  const span = unit === 'us' ? Number(count) / 1000 : unit === 's' ? seconds(Number(count)) : Number(count);
  return span <= seconds(1) ? span : refuse('a time of up to 1s with its unit, such as 50us or 2ms');
}
