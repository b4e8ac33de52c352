import type { Socket } from 'node:net';
import { finished } from 'node:stream/promises';
import type { FastifyReply } from 'fastify';
import { z } from 'zod';
import type { Asker, Restarter } from '../daemon/restart/restarter.ts';
import { Restarted, Restarting } from '../daemon/restart/shapes.ts';
import { seconds } from '../forwarding/time.ts';
import { isEncrypted } from './guard.ts';
import type { Api } from './source.ts';

const PATH = '/api/v1/restart';
/** A client that does not take its answer must not hold up the restart. */
const LONGEST_FAREWELL = seconds(1);

/** Undefined once the client has gone. Node has no public way to a socket's descriptor. */
const descriptorOf = (socket: Socket): number | undefined =>
  (socket as Socket & { _handle?: { fd: number } | null })._handle?.fd;

/** The keys of a TLS connection end with this process, so its client is told where to look for the outcome. */
function askerOf(reply: FastifyReply): Asker {
  const { socket } = reply.request;
  const time = new Date().toISOString();
  if (!isEncrypted(socket)) return { time, descriptor: () => descriptorOf(socket) };
  return {
    time,
    descriptor: () => undefined,
    async dismiss() {
      reply
        .code(202)
        .headers({ location: PATH, connection: 'close' })
        .send({ time } satisfies Restarting);
      await finished(socket, { readable: false, signal: AbortSignal.timeout(LONGEST_FAREWELL) }).catch(() => {});
    },
  };
}

export async function restartRoute(api: Api, { restarter }: { restarter: Restarter }): Promise<void> {
  api.post(
    PATH,
    {
      schema: {
        summary: 'Start the installed version in place, which answers once it is ready',
        description: 'Over TLS the answer is 202, once the trial has passed. A GET then tells the outcome.',
        querystring: z.strictObject({}),
        body: z.strictObject({}).nullish(),
        response: { 200: Restarted, 202: Restarting },
      },
      config: { lastResult: 'read' },
    },
    (_request, reply) => restarter.restart(askerOf(reply)),
  );
}

/** For the successor. An older predecessor does not say when it was asked. */
export function noteRestart(api: Api, answer: Restarted, time = new Date().toISOString()): void {
  api.lastResults.set(PATH, { time, request: {}, answer, error: null });
}
