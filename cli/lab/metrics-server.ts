/** Serves the metrics of a whole lab on loopback, for as long as the lab lasts. */
import { createServer, type IncomingMessage, type ServerResponse } from 'node:http';
import { isFromAnotherOrigin, isLiteralHost } from '../../api/guard.ts';
import { HTTP_LIMITS } from '../../api/limits.ts';
import { METRICS_TYPE } from '../../api/metrics.ts';
import { seconds, type Duration } from '../../forwarding/time.ts';
import type { Lab } from '../../lab/netns/lab.ts';
import { scrapeLab } from '../../lab/netns/metrics.ts';
import { untilDestroyed } from '../../lab/netns/registry.ts';
import { listenOnLoopback } from './loopback.ts';

const USUAL_PATIENCE = seconds(5);
const MOST_PATIENCE = seconds(60);
/** Of the scraper's own time limit. The rest is for merging and sending what the other bridges said. */
const SHARE_OF_LIMIT = 0.75;

export async function serveMetrics(lab: Lab, port: number, signal: AbortSignal): Promise<void> {
  const server = createServer(HTTP_LIMITS, (asked, answer) => void respond(lab, asked, answer));
  const url = await listenOnLoopback(server, port);
  try {
    console.log(`The metrics of lab ${lab.name} are at ${url}metrics until Ctrl-C.`);
    await untilDestroyed(lab.name, signal);
    if (!signal.aborted) console.log(`Lab ${lab.name} has been destroyed.`);
  } finally {
    server.close().closeAllConnections();
  }
}

async function respond(
  lab: Lab,
  { method, url = '', headers }: IncomingMessage,
  answer: ServerResponse,
): Promise<void> {
  const send = (status: number, body: string, type = 'text/plain; charset=utf-8'): void =>
    void answer.writeHead(status, { 'content-type': type, 'x-content-type-options': 'nosniff' }).end(body);
  const [path] = url.split('?');
  if (isFromAnotherOrigin(headers, path)) return send(403, 'A page of another origin may not read these metrics.\n');
  if (!isLiteralHost((headers.host ?? '').replace(/:\d+$/, ''))) {
    return send(403, 'Address this server as localhost or by its IP address.\n');
  }
  if (path !== '/metrics' || (method !== 'GET' && method !== 'HEAD')) return send(404, 'Only GET /metrics is here.\n');
  send(200, await scrapeLab(lab, patienceOf(headers)), METRICS_TYPE);
}

/** A hung bridge must be given up before Prometheus gives up the whole scrape. */
function patienceOf(headers: IncomingMessage['headers']): Duration {
  const limit = seconds(Number(headers['x-prometheus-scrape-timeout-seconds']));
  return limit > 0 ? Math.ceil(Math.min(limit * SHARE_OF_LIMIT, MOST_PATIENCE)) : USUAL_PATIENCE;
}
