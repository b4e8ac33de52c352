/** Brings a lab bridge's web page out of its namespace: a relay from loopback to its Unix socket. */
import { createServer, request, type IncomingMessage, type Server, type ServerResponse } from 'node:http';
import { pipeline } from 'node:stream';
import { tablesOf } from '../../bridge/tables/index.ts';
import { PROTOCOLS } from '../../protocols/index.ts';

const ROUTES = [...tablesOf(PROTOCOLS).map(({ name }) => name), 'events', 'events/stream'];
/** Whoever reaches the socket may do anything, so the relay passes on only the page and the tables that it may show. */
const PAGE = new RegExp(`^/(web/\\w+\\.\\w+|api/v1/(${ROUTES.join('|')}))?(\\?|$)`);
/** Any other name is a stranger's, made to resolve to this machine. Any port will do: ssh may forward from another. */
const LOOPBACK = /^(127\.0\.0\.1|localhost|\[::1\])(:\d+)?$/;

export const createRelay = (socketPath: string): Server =>
  createServer((asked, answer) => relay(asked, answer, socketPath));

/** `path` is what the bridge is asked for. */
export function relay(
  asked: IncomingMessage,
  answer: ServerResponse,
  socketPath: string,
  path = asked.url ?? '',
): void {
  const refuse = (status: number, message: string): void => {
    answer.writeHead(status, { 'content-type': 'application/json' }).end(JSON.stringify({ message }));
  };
  const { method, headers } = asked;
  if (method !== 'GET' || !PAGE.test(path)) return refuse(403, 'This relay serves the web page and nothing else.');
  if (isForeign(headers)) return refuse(403, 'This relay answers only its own page, at 127.0.0.1 or localhost.');

  const onward = request({ socketPath, path, agent: false }, (response) => {
    answer.writeHead(response.statusCode!, response.headers).flushHeaders();
    // Either side may hang up at any time, and the pipeline then closes the other.
    pipeline(response, answer, () => {});
  });
  onward.on('error', () => (answer.headersSent ? answer.destroy() : refuse(502, 'The bridge is not running.')));
  answer.on('close', () => onward.destroy());
  onward.end();
}

function isForeign({ host = '', origin, ...headers }: IncomingMessage['headers']): boolean {
  if (!LOOPBACK.test(host) || (origin !== undefined && origin !== `http://${host}`)) return true;
  // Another site may link to the page, but not load anything from it.
  return /-site$/.test(String(headers['sec-fetch-site'])) && headers['sec-fetch-dest'] !== 'document';
}
