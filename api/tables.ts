/** A route for each table, with filters and paging for those that are lists. */
import { Readable } from 'node:stream';
import { setImmediate } from 'node:timers/promises';
import type { FastifyReply } from 'fastify';
import { z } from 'zod';
import { UsageError } from '../bridge/errors.ts';
import { whole } from '../bridge/tables/parameters.ts';
import type { Rows } from '../bridge/tables/rows.ts';
import { TABLES } from '../daemon/tables.ts';
import { filterOf, filtersFor, type Row } from './filters.ts';
import type { Api, ApiSource } from './source.ts';

/** The most rows that one answer holds in memory. Beyond it, a table is sent as it is made. */
const LONGEST_PAGE = 10_000;
/** A row with its detail is as large as a hundred without. */
const LONGEST_DETAILED_PAGE = 100;
/** Milliseconds of work between turns of the event loop. */
const SLICE = 2;

const PAGING = {
  limit: whole(1, LONGEST_PAGE).optional().describe('By default, all the rows'),
  offset: whole(0, 2 ** 31)
    .optional()
    .describe('How many matching rows to skip'),
};

const DETAIL = {
  detail: z
    .stringbool({ error: 'must be true or false' })
    .optional()
    .describe(`Adds what --detail does. The limit is then at most ${LONGEST_DETAILED_PAGE}`),
};

interface Page {
  readonly detail?: boolean;
  readonly limit?: number;
  readonly offset?: number;
}

export function addTableRoutes(api: Api, source: ApiSource): void {
  for (const { name, shape, question, detail } of TABLES) {
    const read = (reply: FastifyReply, query?: object): unknown => {
      const excuse = source.tables[name].excuse?.();
      if (excuse !== undefined) reply.header('spbd-note', excuse);
      const footnote = source.tables[name].footnote?.();
      // A port's name need not be ASCII, as a header must.
      if (footnote !== undefined) reply.header('spbd-footnote', footnote.replace(/[^ -~]/gu, '?'));
      return source.tables[name](query);
    };
    if (question) {
      const { summary, query } = question;
      const parameters = Object.keys(query).length > 0 && { querystring: z.strictObject(query) };
      const schema = { summary, ...parameters, response: { 200: shape } };
      api.get(`/api/v1/${name}`, { schema }, (request, reply) => read(reply, request.query as object));
      continue;
    }
    const fields = shape instanceof z.ZodArray ? Object.keys((shape.element as z.ZodObject).shape) : undefined;
    const parameters = fields ? { ...filtersFor(fields), ...PAGING, ...(detail && DETAIL) } : {};
    const choices = Object.keys(parameters).join(', ') || 'no parameters';
    const schema = {
      summary: `What "spbd show ${name}" prints`,
      ...(fields && { description: 'With limit, the header X-Total-Count gives the number of rows that match.' }),
      querystring: z.strictObject(parameters, { error: `the table ${name} takes ${choices}, and nothing else` }),
      response: { 200: shape },
    };
    api.get(`/api/v1/${name}`, { schema }, ({ query }, reply) => {
      if (!fields) return read(reply);
      return answer(reply, batchesOf(read(reply, query) as Rows<Row>, filterOf(query), reply), query as Page);
    });
  }
}

async function answer(reply: FastifyReply, batches: AsyncIterator<Row[]>, page: Page): Promise<Row[] | Readable> {
  const { limit = Infinity, offset = 0 } = page;
  const longest = page.detail ? LONGEST_DETAILED_PAGE : LONGEST_PAGE;
  if (page.limit !== undefined && limit > longest)
    throw new UsageError(`With detail, a page has at most ${longest} rows. Lower the limit, or leave it out.`);
  const rows: Row[] = [];
  let total = 0;
  for (let batch = await batches.next(); !batch.done; batch = await batches.next()) {
    for (const row of batch.value) if (total++ >= offset && rows.length < limit) rows.push(row);
    if (rows.length <= longest) continue;
    reply.type('application/json; charset=utf-8');
    return Readable.from(asJson(rows, batches), { objectMode: false });
  }
  reply.header('x-total-count', total);
  return rows;
}

async function* asJson(first: Row[], rest: AsyncIterator<Row[]>): AsyncGenerator<string> {
  yield JSON.stringify(first.splice(0)).slice(0, -1);
  for (let batch = await rest.next(); !batch.done; batch = await rest.next()) {
    if (batch.value.length > 0) yield `,${JSON.stringify(batch.value).slice(1, -1)}`;
  }
  yield ']';
}

/** All readers share one queue, so that frames wait for one slice however many are reading. */
let lastTurn: Promise<unknown> = Promise.resolve();
const nextTurn = (): Promise<unknown> => (lastTurn = lastTurn.then(() => setImmediate()));

async function* batchesOf(rows: Rows<Row>, wanted: (row: Row) => boolean, reply: FastifyReply): AsyncGenerator<Row[]> {
  let batch: Row[] = [];
  let until = performance.now() + SLICE;
  for (const row of rows) {
    if (row !== undefined && wanted(row)) batch.push(row);
    if (performance.now() < until) continue;
    yield batch;
    await nextTurn();
    if (reply.request.socket.destroyed) return;
    batch = [];
    until = performance.now() + SLICE;
  }
  yield batch;
}
