/** Every refusal has one shape, whose message names the cause and the mend. */
import { STATUS_CODES } from 'node:http';
import type { Duplex } from 'node:stream';
import type { FastifyError, FastifyReply, FastifyRequest } from 'fastify';
import { z } from 'zod';
import { ConflictError, NotFoundError, StoreError, UnavailableError, UsageError } from '../bridge/errors.ts';
import { HTTP_LIMITS, MOST_BODY_BYTES } from './limits.ts';

const TOO_LARGE = `The body is too large: the limit is ${MOST_BODY_BYTES / 1024} KiB. Send it in parts, or edit the file and reload.`;

/** By the code of Node's error. */
const UNREADABLE: Record<string, readonly [status: number, message: string]> = {
  HPE_HEADER_OVERFLOW: [
    431,
    `The URL and headers are too large: the limit is ${HTTP_LIMITS.maxHeaderSize / 1024} KiB. Shorten them.`,
  ],
  ERR_HTTP_REQUEST_TIMEOUT: [
    408,
    `No whole request came within ${HTTP_LIMITS.requestTimeout / 1000} seconds. Send it again.`,
  ],
};

export const Failure = z.object({ statusCode: z.int(), error: z.string(), message: z.string() });

export function refuse(reply: FastifyReply, statusCode: number, message: string): FastifyReply {
  return reply.code(statusCode).type('application/json').send({ statusCode, error: STATUS_CODES[statusCode], message });
}

export function answerError(error: FastifyError, _request: FastifyRequest, reply: FastifyReply): void {
  if (error.code === 'FST_ERR_CTP_BODY_TOO_LARGE') return void refuse(reply, 413, TOO_LARGE);
  const { validation, validationContext: part } = error;
  const faults = validation?.slice(0, 10).map(({ instancePath, message }) => {
    const key = instancePath.slice(1).replaceAll('/', '.');
    return `${key || (part === 'querystring' ? 'query' : part)}: ${message}.`;
  });
  refuse(reply, statusOf(error), faults?.join('\n') ?? error.message);
}

/** For what never became a request, and so has no reply. */
export function answerUnreadable({ code = '' }: NodeJS.ErrnoException, socket: Duplex): void {
  const hint = 'encrypted' in socket ? '' : ' The API has no TLS here.';
  const [statusCode, message] = UNREADABLE[code] ?? [400, `This is not an HTTP/1.1 request.${hint}`];
  if (socket.writable) socket.write(rawRefusal(statusCode, message));
  socket.destroy();
}

/** A whole HTTP answer, after which the connection is closed. */
export function rawRefusal(statusCode: number, message: string): string {
  const error = STATUS_CODES[statusCode];
  const body = JSON.stringify({ statusCode, error, message });
  const head = `HTTP/1.1 ${statusCode} ${error}\r\nconnection: close\r\ncontent-type: application/json`;
  return `${head}\r\ncontent-length: ${body.length}\r\n\r\n${body}`;
}

function statusOf(error: Error & { statusCode?: number }): number {
  if (error instanceof NotFoundError) return 404;
  if (error instanceof ConflictError) return 409;
  if (error instanceof UsageError) return 400;
  if (error instanceof StoreError) return 507;
  if (error instanceof UnavailableError) return 503;
  return error.statusCode ?? 500;
}

export function answerNotFound({ method, url, server }: FastifyRequest, reply: FastifyReply): void {
  const list = '/api/v1/openapi.json';
  // A lab's server has no such list.
  const hint = server.hasRoute({ method: 'GET', url: list }) ? ` ${list} lists them.` : '';
  refuse(reply, 404, `There is no route ${method} ${url.split('?')[0]}.${hint}`);
}
