import { setTimeout as sleep } from 'node:timers/promises';
import type { Command } from 'commander';
import { UsageError } from '../bridge/errors.ts';
import { formatJson, formatTable } from '../bridge/tables/format.ts';
import { printable } from '../codec/text.ts';
import { seconds, type Duration } from '../forwarding/time.ts';
import type { PathSizeResult, PingAllResult, PingResult } from '../protocols/cfm/shapes.ts';
import {
  aimText,
  millisecondsText,
  probe,
  TREE_CAVEAT,
  vlanText,
  withProbeOptions,
  type ProbeOptions,
} from './probe.ts';
import { timeSpan, wholeNumber } from './values.ts';

interface Options extends ProbeOptions {
  readonly all?: boolean;
  readonly count?: number;
  readonly interval?: Duration;
}

export function register(program: Command): void {
  withProbeOptions(program.command('ping'), '[bridge]')
    .description('send 802.1ag loopback messages to a bridge, along the path of data')
    .option('--all', "to every bridge at once, by this bridge's tree")
    .option('-c, --count <count>', 'how many (default: 3, and 1 with --all)', wholeNumber(1, 1_000_000))
    .option('-i, --interval <time>', 'from one to the next (default: 1s)', timeSpan(10, seconds(3600)))
    .option(
      '-s, --size <bytes>',
      'of the whole frame, with no FCS; if it is lost, find the narrow link (default: 60)',
      wholeNumber(60, 65_535),
    )
    .action((bridge: string | undefined, options: Options) => {
      if ((bridge === undefined) === !options.all) throw new UsageError('Name one bridge, or give --all.');
      return bridge === undefined ? pingAll(options) : ping(bridge, options);
    });
}

async function ping(bridge: string, options: Options): Promise<void> {
  const { count = 3, interval = seconds(1) } = options;
  const say = options.json ? () => {} : console.log;
  const interrupt = new AbortController();
  const abort = (): void => interrupt.abort();
  process.once('SIGINT', abort);

  let due = performance.now() + interval;
  const first = await probe<PingResult>('ping', bridge, options);
  const { name, systemId, vid, treeVid, size } = first;
  say(`Loopback to ${aimText(first)}, ${size} bytes`);
  say(`1: ${replyText(first)}`);
  const roundTrips = [first.roundTrip];
  while (roundTrips.length < count) {
    await sleep(Math.max(0, due - performance.now()), undefined, interrupt).catch(() => {});
    if (interrupt.signal.aborted) break;
    due = performance.now() + interval;
    // A path that goes away meanwhile is what the operator is watching for, so it does not end the run.
    const result = await probe<PingResult>('ping', systemId, options).catch((error: Error) => error);
    roundTrips.push(result instanceof Error ? null : result.roundTrip);
    say(`${roundTrips.length}: ${result instanceof Error ? printable(result.message) : replyText(result)}`);
  }

  const times = roundTrips.filter((time) => time !== null).sort((a, b) => a - b);
  const [sent, received] = [roundTrips.length, times.length];
  const spread = [0, received >> 1, received - 1].map((index) => times.at(index)?.toFixed(2)).join('/');
  say(`${sent} sent, ${received} answered${received > 0 ? `; least/median/most ${spread} ms` : ''}`);
  // From here on, an interrupt ends the command.
  process.off('SIGINT', abort);
  // A search that cannot start takes nothing from the result above.
  const narrow =
    received === 0 && options.size !== undefined && !interrupt.signal.aborted
      ? await probe<PathSizeResult>('path-size', systemId, options).catch((error: Error) => {
          console.error(`The search for a narrow link failed: ${printable(error.message)}`);
        })
      : undefined;
  if (narrow) say(narrowText(narrow));
  if (received === 0 && !narrow?.largest && treeVid !== undefined) say(TREE_CAVEAT);
  const found = narrow && { largest: narrow.largest, link: narrow.link };
  if (options.json)
    console.log(formatJson({ name, systemId, vid, treeVid, size, sent, received, roundTrips, ...found }));
  if (received === 0) process.exitCode = 1;
}

/** A bridge's round trips, with null for each message that it was sent and did not answer. */
type Tally = Omit<PingAllResult['bridges'][number], 'roundTrip'> & { readonly roundTrips: (number | null)[] };

async function pingAll(options: Options): Promise<void> {
  const { count = 1, interval = seconds(1) } = options;
  const interrupt = new AbortController();
  process.once('SIGINT', () => interrupt.abort());
  const tallies = new Map<string, Tally>();
  let result: PingAllResult;
  let round = 0;
  let incomplete: boolean | undefined = true;
  do {
    const due = performance.now() + interval;
    result = await probe<PingAllResult>('ping-all', undefined, options);
    incomplete &&= result.incomplete;
    for (const { name, systemId, port, roundTrip } of result.bridges) {
      const former = tallies.get(systemId);
      const roundTrips = former?.roundTrips ?? [];
      roundTrips.push(roundTrip);
      tallies.set(systemId, { name, systemId, port: port ?? former?.port ?? null, roundTrips });
    }
    if (++round < count) await sleep(Math.max(0, due - performance.now()), undefined, interrupt).catch(() => {});
  } while (round < count && !interrupt.signal.aborted);

  const { vid, treeVid, size } = result;
  const bridges = [...tallies.values()];
  const timesOf = ({ roundTrips }: Tally): number[] => roundTrips.filter((time) => time !== null).sort((a, b) => a - b);
  const answered = bridges.filter((each) => timesOf(each).length > 0).length;
  if (answered < bridges.length || incomplete) process.exitCode = 1;
  if (options.json) return console.log(formatJson({ vid, treeVid, size, answered, bridges, incomplete }));
  const table = formatTable(bridges, {
    name: (row) => row.name,
    'system ID': (row) => row.systemId,
    port: (row) => row.port,
    replies: (row) => `${timesOf(row).length} of ${row.roundTrips.length}`,
    'round trip'(row) {
      const times = timesOf(row);
      return times.length === 0 ? 'no reply' : millisecondsText(times[times.length >> 1]);
    },
  });
  console.log(
    `Loopback to all bridges on ${vlanText(result)}, ${size} bytes\n${table}\n${answered} of ${bridges.length} answered`,
  );
  if (incomplete)
    console.log('Our adopter did not list the bridges in time, so silent ones are missing. See "spbd show adoptions".');
  if (answered === bridges.length) return;
  if (options.size !== undefined) console.log('To find a narrow link, ping a silent bridge by name with this size.');
  if (treeVid !== undefined) console.log(TREE_CAVEAT);
}

function narrowText({ size, largest, link }: PathSizeResult): string {
  if (largest === null) return 'Short frames are lost too, so size is not the cause. Run "spbd traceroute".';
  if (largest === size) return `Frames of ${size} bytes pass now.`;
  const passing = `Frames of up to ${largest} bytes pass.`;
  if (link === null) return `${passing} Which link loses longer ones cannot be told.`;
  const [from, to] = [link.from, link.to].map(
    ({ name, systemId, port }) => `${name ?? systemId}${port ? `:${port}` : ''}`,
  );
  return printable(`${passing} Longer ones are lost between ${from} and ${to}. Raise the MTU there, at both ends.`);
}

function replyText({ port, roundTrip }: PingResult): string {
  return roundTrip === null ? 'no reply' : `reply by ${port} in ${millisecondsText(roundTrip)}`;
}
