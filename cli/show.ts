import { createInterface } from 'node:readline';
import { Argument, type Command } from 'commander';
import { quote, suggest } from '../bridge/config/faults.ts';
import { UsageError } from '../bridge/errors.ts';
import { formatJson } from '../bridge/tables/format.ts';
import { printable } from '../codec/text.ts';
import { readJson, request, type Call, type Target } from '../daemon/client.ts';
import type { EventRow } from '../daemon/shapes.ts';
import { TABLES } from '../daemon/tables.ts';
import { spellOut } from './abbreviations.ts';
import { targetOf, withTargetOptions, type TargetOptions } from './client.ts';

const NAMES = TABLES.map(({ name }) => name);

/** Each is passed on as the query parameter of the same name. The bridge says which ones a table takes. */
const PARAMETERS: Record<string, readonly [value: string, meaning: string]> = {
  port: ['interface', 'only rows for this port'],
  isid: ['isid', 'only rows for this service'],
  vid: ['vid', 'only rows for this B-VID'],
  address: ['mac', 'only rows for this address'],
  bridge: ['bridge', 'only rows for this name or system ID'],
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

type ShowOptions = TargetOptions & { json?: boolean; follow?: boolean } & NonNullable<Call['query']>;

export function register(program: Command): void {
  const command = withTargetOptions(program.command('show'))
    .description("print one of a running bridge's tables")
    .addArgument(new Argument('<what>', 'the table').choices(NAMES).argParser((typed) => typed))
    .option('--json', 'print what the REST API returns')
    .option('-f, --follow', 'events: print each new one as it happens');
  for (const [name, [value, meaning]] of Object.entries(PARAMETERS)) command.option(`--${name} <${value}>`, meaning);
  command.action(show);
}

async function show(what: string, options: ShowOptions): Promise<void> {
  const wanted = spellOut(what.toLowerCase(), NAMES);
  const table = TABLES.find(({ name }) => name === wanted);
  if (!table) throw new UsageError(`There is no table ${quote(what)}. ${suggest(what, NAMES)}`);
  const { name, layout } = table;
  const query = Object.fromEntries(Object.entries(options).filter(([key]) => key in PARAMETERS));
  const narrowed = Object.keys(query).length > 0;
  const target = targetOf(options);
  if (options.follow) {
    if (name !== 'events' || narrowed) throw new UsageError('--follow goes with "show events" only, and no filter.');
    return follow(target, options.json);
  }
  const response = await request(target, `/api/v1/${name}`, { query });
  const answer = await readJson(target, response);
  const rows = Array.isArray(answer) ? answer.length : undefined;
  if (options.json) return console.log(formatJson(answer));
  const note = response.headers['spbd-note'];
  if (note !== undefined) return console.log(printable(String(note)));
  console.log(narrowed && rows === 0 ? 'No rows match.' : layout(answer as never));
  const total = Number(response.headers['x-total-count']);
  if (rows !== undefined && rows < total) console.log(`(${rows} of ${total} rows)`);
  const footnote = response.headers['spbd-footnote'];
  if (footnote !== undefined) console.log(printable(String(footnote)));
}

async function follow(target: Target, json: boolean | undefined): Promise<never> {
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
