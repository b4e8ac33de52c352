/** Turns away the connections and requests that are past a limit. */
import type { Server, ServerResponse } from 'node:http';
import type { Socket } from 'node:net';
import type { FastifyInstance, FastifyRequest } from 'fastify';
import { seconds } from '../forwarding/time.ts';
import { refuse } from './failures.ts';
import { bearsToken } from './guard.ts';
import { MOST_ANSWERS, MOST_REQUESTS, STALL_TIMEOUT } from './limits.ts';
import type { Token } from './token.ts';

/** So many connections beyond the limit are kept long enough to be told why. Any more are closed at once. */
const MOST_SURPLUS = 64;
const SURPLUS_PATIENCE = seconds(1);

/** The connections that came too late, and the limit that they met. */
const surplus = new WeakMap<Socket, number>();

export function limitConnections(server: Server, most: number): void {
  let open = 0;
  server.maxConnections = most + MOST_SURPLUS;
  server.on('connection', (socket) => {
    if (open >= most) return void surplus.set(socket.setTimeout(SURPLUS_PATIENCE), most);
    open++;
    socket.once('close', () => open--);
  });
}

/** A TLS socket is as late as the connection beneath it. */
export function passOnPlace(from: Socket, to: Socket): void {
  const limit = surplus.get(from);
  if (limit !== undefined) surplus.set(to.setTimeout(SURPLUS_PATIENCE), limit);
}

/** Comes before the guard, whose refusals count as requests too. */
export function addAdmission(api: FastifyInstance, token: Token): void {
  const requests = new RequestCounts();
  const answers = { socket: new OpenAnswers(), tcp: new OpenAnswers() };
  api.addHook('onRequest', (request, reply, proceed) => {
    const turnAway = (status: 429 | 503, message: string): void =>
      void refuse(reply.headers({ 'retry-after': 1, connection: 'close' }), status, message);
    const address = request.socket.remoteAddress;
    const limit = surplus.get(request.socket);
    if (limit !== undefined) return turnAway(503, `${limit} connections are open, which is the limit. Close some.`);
    // Whoever shares an address with the token's holder, as all do behind a proxy, cannot use up the holder's share.
    if (requests.add(`${address} ${bearsToken(request, token)}`) > MOST_REQUESTS) {
      return turnAway(429, `More than ${MOST_REQUESTS} requests in a second, which is the limit. Ask less often.`);
    }
    if (mayBeLong(request) && !answers[address === undefined ? 'socket' : 'tcp'].admit(reply.raw)) {
      return turnAway(503, `${MOST_ANSWERS} answers are yet to be read, which is the limit. Ask again shortly.`);
    }
    proceed();
  });
}

/** Streams of events have a limit of their own. */
const mayBeLong = ({ method, routeOptions: { url = '' } }: FastifyRequest): boolean =>
  (method === 'GET' || method === 'HEAD') && /^\/(metrics|api\/(?!v1\/events\/stream))/.test(url);

/** Not by the wall clock, as `@fastify/rate-limit` counts: set back, that would lock a client out until it caught up. */
export class RequestCounts {
  private readonly counts = new Map<string, number>();
  private until = 0;

  /** Returns how many the client has made in this second. */
  add(client: string): number {
    const now = performance.now();
    if (now >= this.until) {
      this.counts.clear();
      this.until = now + seconds(1);
    }
    const count = (this.counts.get(client) ?? 0) + 1;
    this.counts.set(client, count);
    return count;
  }
}

class OpenAnswers {
  private readonly open = new Set<ServerResponse>();

  admit(response: ServerResponse): boolean {
    // An answer that waits behind another on its connection is not told when that closes.
    for (const each of this.open) if (each.req.socket.destroyed) this.open.delete(each);
    if (this.open.size >= MOST_ANSWERS) return false;
    this.open.add(response.setTimeout(STALL_TIMEOUT).once('close', () => this.open.delete(response)));
    return true;
  }
}
