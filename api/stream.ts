/** Server-sent events: each of the bridge's events as it happens, and a hint whenever its tables have changed. */
import type { ServerResponse } from 'node:http';
import { z } from 'zod';
import type { EventRow } from '../daemon/shapes.ts';
import { refuse } from './failures.ts';
import { MOST_STREAMS, STALL_TIMEOUT } from './limits.ts';
import type { Api, ApiSource } from './source.ts';

const LOOK_INTERVAL = 200;
/** Keeps proxies from ending a quiet stream, and lets TCP notice a client that has gone. */
const LOOKS_PER_HEARTBEAT = 75;

/** A client has no queue, only a place in the bridge's own history. So a slow one costs no more than one buffer. */
interface Client {
  readonly response: ServerResponse;
  lastId: number;
  changedAt: number | undefined;
}

export function addEventStream(api: Api, source: ApiSource): void {
  const clients = new Set<Client>();
  let timer: NodeJS.Timeout | undefined;
  let looks = 0;

  function look(): void {
    const events = source.tables.events() as readonly EventRow[];
    const heartbeat = ++looks % LOOKS_PER_HEARTBEAT === 0;
    for (const client of clients) {
      catchUp(client, events, source.changedAt());
      if (heartbeat && !client.response.writableNeedDrain) client.response.write(':\n\n');
    }
  }

  const schema = {
    summary: 'Server-sent events',
    description:
      'A plain message is a row of /api/v1/events. "changed" says that the adjacencies, database or FDB have ' +
      'changed, and "missed" counts events that left the history before they could be sent. Honors Last-Event-ID.',
    response: { 200: { description: 'An endless stream', content: { 'text/event-stream': { schema: z.string() } } } },
  };
  api.get('/api/v1/events/stream', { schema, exposeHeadRoute: false }, (request, reply) => {
    if (clients.size >= MOST_STREAMS) {
      return void refuse(reply, 503, `${MOST_STREAMS} clients are following events, which is the limit. Close one.`);
    }
    const events = source.tables.events() as readonly EventRow[];
    const latest = events.at(-1)?.id ?? 0;
    const asked = String(request.headers['last-event-id']);
    // An ID from the future belongs to a history that has since been lost.
    const lastId = !/^\d+$/.test(asked) ? latest : Number(asked) > latest ? 0 : Number(asked);
    const client: Client = { response: reply.hijack().raw.setTimeout(STALL_TIMEOUT), lastId, changedAt: undefined };
    reply.headers({ 'content-type': 'text/event-stream', 'cache-control': 'no-store' });
    client.response.writeHead(200, reply.getHeaders() as Record<string, string>).write('retry: 1000\n\n');
    catchUp(client, events, source.changedAt());
    if (clients.add(client).size === 1) timer = setInterval(look, LOOK_INTERVAL);
    request.socket.once('close', () => {
      clients.delete(client);
      if (clients.size === 0) clearInterval(timer);
    });
  });
}

function catchUp(client: Client, events: readonly EventRow[], changedAt: number): void {
  const { response } = client;
  const missed = (events.at(0)?.id ?? 0) - client.lastId - 1;
  for (const event of events) {
    if (event.id <= client.lastId) continue;
    if (response.writableNeedDrain) return;
    if (event === events[0] && missed > 0) response.write(`event: missed\ndata: {"events":${missed}}\n\n`);
    response.write(`id: ${event.id}\ndata: ${JSON.stringify(event)}\n\n`);
    client.lastId = event.id;
  }
  if (client.changedAt === changedAt || response.writableNeedDrain) return;
  response.write('event: changed\ndata: {}\n\n');
  client.changedAt = changedAt;
}
