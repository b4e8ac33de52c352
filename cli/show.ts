import type { IncomingHttpHeaders } from 'node:http';
import { createInterface } from 'node:readline';
import { Argument, InvalidArgumentError, Option, type Command } from 'commander';
import { quote, suggest } from '../bridge/config/faults.ts';
import { readDuration } from '../bridge/config/fields.ts';
import { UsageError } from '../bridge/errors.ts';
import { formatJson } from '../bridge/tables/format.ts';
import type { Table } from '../bridge/tables/table.ts';
import { printable } from '../codec/text.ts';
import { readJson, request, type Call, type Target } from '../daemon/client.ts';
import type { EventRow } from '../daemon/shapes.ts';
import { TABLES } from '../daemon/tables.ts';
import { seconds, type Duration } from '../forwarding/time.ts';
import { spellOut } from './abbreviations.ts';
import { targetOf, withTargetOptions, type TargetOptions } from './client.ts';
import { watch, wholeText, type Answer } from './watch.ts';

const NAMES = TABLES.map(({ name }) => name);

/** Each is passed on as the query parameter of the same name. The bridge says which ones a table takes. */
const PARAMETERS: Record<string, readonly [value: string, meaning: string]> = {
  port: ['interface', 'only rows for this port'],
  isid: ['isid', 'only rows for this service'],
  vid: ['vid', 'only rows for this B-VID'],
  address: ['mac', 'only rows for this address'],
  bridge: ['bridge', 'only rows for this name or system ID'],
  lsp: ['lsp-id', 'only the LSP with this ID'],
  kind: ['kind', 'only ports, FDB rows, repairs or events of this kind'],
  state: ['state', 'only rows in this state'],
  reason: ['reason', 'only drops for this reason'],
  level: ['level', 'only events of this level'],
  after: ['id', 'only events with a higher ID'],
  limit: ['rows', 'print no more than this'],
  offset: ['rows', 'skip this many first'],
  ...Object.fromEntries(
    TABLES.flatMap(({ name, question }) =>
      Object.entries(question?.options ?? {}).map(([key, [value, meaning]]) => [key, [value, `${name}: ${meaning}`]]),
    ),
  ),
};

type Query = NonNullable<Call['query']>;

type ShowOptions = TargetOptions &
  Query & { json?: boolean; follow?: boolean; detail?: boolean; watch?: boolean; interval?: Duration };

const DETAILED = TABLES.flatMap(({ name, detail }) => (detail ? `${name}: ${detail}` : []));

export function register(program: Command): void {
  const command = withTargetOptions(program.command('show'))
    .description("print one of a running bridge's tables")
    .addArgument(new Argument('<what>', 'the table').choices(NAMES).argParser((typed) => typed))
    .option('--json', 'print what the REST API returns')
    .option('--detail', DETAILED.join('; '))
    .addOption(
      new Option('-w, --watch', 'keep it up to date on a terminal, or print it whenever it changes').conflicts(
        'follow',
      ),
    )
    .option('--interval <time>', 'with --watch: how often to look (default: 1s)', parseInterval)
    .option('-f, --follow', 'events: print each new one as it happens');
  for (const [name, [value, meaning]] of Object.entries(PARAMETERS)) command.option(`--${name} <${value}>`, meaning);
  command.action(show);
}

async function show(what: string, options: ShowOptions): Promise<void> {
  const wanted = spellOut(what.toLowerCase(), NAMES);
  const table = TABLES.find(({ name }) => name === wanted);
  if (!table) throw new UsageError(`There is no table ${quote(what)}. ${suggest(what, NAMES)}`);
  const { name } = table;
  const { json = false, detail, interval } = options;
  if (detail && !table.detail) throw new UsageError(`The table ${name} has no more to show. Leave out --detail.`);
  if (interval && !options.watch) throw new UsageError('--interval goes with --watch. Add that, or leave it out.');
  const filters = Object.fromEntries(Object.entries(options).filter(([key]) => key in PARAMETERS));
  const narrowed = Object.keys(filters).length > 0;
  const target = targetOf(options);
  if (options.follow) {
    if (name !== 'events' || narrowed) throw new UsageError('--follow goes with "show events" only, and no filter.');
    return follow(target, json);
  }
  const ask = async (): Promise<Answer> => {
    const response = await request(target, `/api/v1/${name}`, { query: { ...filters, detail } });
    const answer = await readJson(target, response);
    return json
      ? { text: formatJson(answer, options.watch ? 0 : 2) }
      : textOf(table, answer, response.headers, narrowed);
  };
  if (options.watch) return watch(ask, { title: `spbd show ${name}`, interval: interval ?? seconds(1), json });
  console.log(wholeText(await ask()));
}

function textOf({ layout }: Table<never>, answer: unknown, headers: IncomingHttpHeaders, narrowed: boolean): Answer {
  const { 'spbd-note': note, 'spbd-footnote': footnote, 'x-total-count': total } = headers;
  if (note !== undefined) return { text: printable(String(note)) };
  const rows = Array.isArray(answer) ? answer.length : undefined;
  const lines = [narrowed && rows === 0 ? 'No rows match.' : layout(answer as never)];
  if (rows !== undefined && rows < Number(total)) lines.push(`(${rows} of ${total} rows)`);
  return { text: lines.join('\n'), footnote: footnote === undefined ? undefined : printable(String(footnote)) };
}

/** The bundle that has `show` has no zod, on which cli/values.ts rests. */
function parseInterval(typed: string): Duration {
  const interval = readDuration(typed, 50, seconds(3600));
  if (interval === undefined) throw new InvalidArgumentError('Give a time from 50ms to 1h.');
  return interval;
}

async function follow(target: Target, json: boolean): Promise<never> {
  const input = await request(target, '/api/v1/events/stream', { timeout: 60_000 });
  let previous = '';
  try {
    for await (const line of createInterface({ input })) {
      if (previous === 'event: missed') console.error('spbd: some events came too fast, and were missed.');
      if (previous.startsWith('id: ')) {
        const event: EventRow = JSON.parse(line.slice('data: '.length));
        const { time, level, kind, port, message } = event;
        console.log(json ? formatJson(event, 0) : printable([time, level, kind, port ?? '-', message].join('  ')));
      }
      previous = line;
    }
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== 'ECONNRESET') throw error;
  }
  throw new Error('The stream of events has ended. The bridge has stopped, or is out of reach.');
}
