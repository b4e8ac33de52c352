/** Talks to a running bridge, on its Unix socket or over TCP. */
import { request as httpRequest, type IncomingMessage, type RequestOptions } from 'node:http';
import { join } from 'node:path';
import { urlToHttpOptions } from 'node:url';
import { ConflictError, UsageError } from '../bridge/errors.ts';
import { explainTls } from './tls-failures.ts';

export const DEFAULT_STATE_DIR = '/var/lib/spbd';

/** sun_path holds 108 bytes, the last of them a zero. Node would cut a longer path short without a word. */
const MAX_SOCKET_PATH = 107;
const MAX_ANSWER_BYTES = 256 * 1024 * 1024;

interface Remote {
  readonly url: string;
  readonly token?: string;
  /** In PEM form: the authorities to trust, in place of Node's own. */
  readonly ca?: string;
}

export type Target = { readonly stateDir: string } | Remote;

export function socketPathOf(stateDir: string): string {
  const path = join(stateDir, 'api.sock');
  if (Buffer.byteLength(path) <= MAX_SOCKET_PATH) return path;
  throw new UsageError(
    `${path} is longer than the ${MAX_SOCKET_PATH} bytes that Linux allows a socket's path. Choose a shorter state directory.`,
  );
}

export interface Call {
  readonly method?: 'GET' | 'POST' | 'PUT' | 'PATCH' | 'DELETE';
  /** Undefined values are left out. */
  readonly query?: Readonly<Record<string, string | number | boolean | undefined>>;
  /** Sent as JSON. */
  readonly body?: unknown;
  /** The longest silence, in milliseconds; 0 for no limit. */
  readonly timeout?: number;
  readonly signal?: AbortSignal;
}

/**
 * `path` is a whole route, such as /api/v1/summary. Resolves once a good answer begins, and leaves its body to be read
 * as a stream. A refusal throws with the bridge's own message: a UsageError where the request was at fault.
 */
export async function request(target: Target, path: string, call: Call = {}): Promise<IncomingMessage> {
  const { method = 'GET', query = {}, body, timeout = 10_000, signal } = call;
  const place = placeOf(target);
  const search = new URLSearchParams();
  for (const [key, value] of Object.entries(query)) if (value !== undefined) search.set(key, String(value));
  const route = search.size > 0 ? `${path}?${search}` : path;
  const address: RequestOptions = 'url' in target ? optionsOfUrl(target, route) : { socketPath: place, path: route };
  const payload = body === undefined ? undefined : JSON.stringify(body);
  const headers = {
    ...(payload && { 'content-type': 'application/json', 'content-length': Buffer.byteLength(payload) }),
    ...('url' in target && target.token && { authorization: `Bearer ${target.token}` }),
  };
  const send = address.protocol === 'https:' ? (await import('node:https')).request : httpRequest;
  const response = await new Promise<IncomingMessage>((resolve, reject) => {
    const sent = send({ ...address, method, headers, timeout, signal, agent: false }, resolve);
    sent.on('error', (error) => reject(new Error(explain(error, place), { cause: error })));
    sent.on('timeout', () => sent.destroy(new Error(`it was silent for ${timeout} ms`)));
    sent.end(payload);
  });
  const status = response.statusCode!;
  if (status < 300) return response;
  const reason = (await readJson<{ message?: string } | null>(target, response))?.message ?? 'no reason given';
  if (status === 409) throw new ConflictError(reason);
  if (status === 400 || status === 404) throw new UsageError(reason);
  throw new Error(`${place} answered ${path} with status ${status}: ${reason}`);
}

export async function readJson<T = unknown>(target: Target, response: IncomingMessage): Promise<T> {
  const chunks: Buffer[] = [];
  let length = 0;
  try {
    for await (const chunk of response) {
      length += chunk.length;
      if (length > MAX_ANSWER_BYTES) throw new Error(`it sent more than ${MAX_ANSWER_BYTES >> 20} MiB`);
      chunks.push(chunk);
    }
  } catch (error) {
    throw new Error(explain(error as Error, placeOf(target)), { cause: error });
  }
  try {
    return JSON.parse(Buffer.concat(chunks).toString());
  } catch {
    throw new Error(
      `${placeOf(target)} answered with status ${response.statusCode} and no JSON. Check that it is a bridge.`,
    );
  }
}

export async function requestJson<T = unknown>(target: Target, path: string, call?: Call): Promise<T> {
  return readJson(target, await request(target, path, call));
}

export function getJson<T = unknown>(target: Target, path: string, timeout?: number): Promise<T> {
  return requestJson(target, path, { timeout });
}

const placeOf = (target: Target): string => ('url' in target ? target.url : socketPathOf(target.stateDir));

function optionsOfUrl({ url: typed, ca }: Remote, path: string): RequestOptions & Pick<Remote, 'ca'> {
  const text = typed.includes('://') ? typed : `http://${typed}`;
  const url = URL.canParse(text) ? new URL(text) : undefined;
  if (!url || !/^https?:$/.test(url.protocol) || url.username || url.password) {
    throw new UsageError('The URL must be HTTP or HTTPS with no user name, such as http://127.0.0.1:9329.');
  }
  return { ...urlToHttpOptions(url), ca, path: url.pathname.replace(/\/$/, '') + path };
}

function explain(error: NodeJS.ErrnoException, place: string): string {
  if (error.code === 'ENOENT' || error.code === 'ENOTDIR' || error.code === 'ECONNREFUSED') {
    return `No bridge is listening at ${place}. Start one with "spbd run", or say where it is with --state-dir or --url.`;
  }
  if (error.code === 'EACCES') return `Permission to use ${place} is denied. Run as the bridge's user, or as root.`;
  return explainTls(error, place) ?? `No answer from the bridge at ${place}: ${error.message}. Look at its log.`;
}
