import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo, Socket } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import type { FastifyInstance } from 'fastify';
import { formatEndpoint, type Endpoint } from '../daemon/config/endpoint.ts';
import type { Log } from '../daemon/runtime/log.ts';
import { limitConnections } from './admission.ts';
import { answerUnreadable } from './failures.ts';
import { isEncrypted } from './guard.ts';
import { HTTP_LIMITS, MOST_CONNECTIONS } from './limits.ts';
import { addTls, type CertificateSource } from './tls.ts';

const RETRY_INTERVAL = 1000;

const MENDS: Record<string, string> = {
  EADDRINUSE: 'Stop whatever uses that port, or change api.listen.',
  EADDRNOTAVAIL: "Set api.listen to one of this machine's addresses.",
  EACCES: 'Choose a port above 1023 in api.listen.',
};

/**
 * Listens on TCP as well, until the API's socket closes. The connections have a limit of their own, so that clients on
 * the network cannot keep an operator off the socket.
 */
export async function serveOnTcp(
  api: FastifyInstance,
  endpoint: Endpoint,
  certificate: CertificateSource = () => undefined,
): Promise<AddressInfo> {
  await api.ready();
  const server = createServer(HTTP_LIMITS, (request, response) => {
    // A connection from before TLS was turned on must not stay in use.
    if (certificate() && !isEncrypted(request.socket)) response.setHeader('connection', 'close');
    api.routing(request, response);
  }).on('clientError', answerUnreadable);
  const [speakHttp] = server.listeners('connection') as ((socket: Socket) => void)[];
  limitConnections(server.off('connection', speakHttp), MOST_CONNECTIONS.tcp);
  const endHandshakes = addTls(server, speakHttp.bind(server), certificate);
  try {
    await once(server.listen(endpoint.port, endpoint.host), 'listening');
  } catch (error) {
    const { code = 'failed' } = error as NodeJS.ErrnoException;
    const mend = MENDS[code] ?? 'Check api.listen.';
    throw new Error(`Cannot listen at ${formatEndpoint(endpoint)} (${code}). ${mend}`, { cause: error });
  }
  // A failed accept(), as when descriptors run out, costs that one client and must not end the bridge.
  server.on('error', () => {});
  api.server.once('close', () => {
    server.close().closeAllConnections();
    endHandshakes();
  });
  return server.address() as AddressInfo;
}

/** At boot an address may come after the bridge, or even through it. Any other failure at the first try throws. */
export async function serveOnTcpWhenPossible(
  api: FastifyInstance,
  endpoint: Endpoint,
  certificate: CertificateSource,
  log: Log,
): Promise<void> {
  try {
    await serveOnTcp(api, endpoint, certificate);
  } catch (error) {
    const { message, cause } = error as Error;
    if ((cause as NodeJS.ErrnoException | undefined)?.code !== 'EADDRNOTAVAIL') throw error;
    log.warn(`${message} The bridge forwards meanwhile, and listens once the address is there.`);
    void keepTrying(api, endpoint, certificate, log, message);
  }
}

async function keepTrying(
  api: FastifyInstance,
  endpoint: Endpoint,
  certificate: CertificateSource,
  log: Log,
  lastFailure: string,
): Promise<void> {
  for (;;) {
    await sleep(RETRY_INTERVAL, undefined, { ref: false });
    if (!api.server.listening) return;
    try {
      await serveOnTcp(api, endpoint, certificate);
      return log.info(`Listening at ${formatEndpoint(endpoint)}.`);
    } catch (error) {
      const { message } = error as Error;
      if (message !== lastFailure) log.warn(message);
      lastFailure = message;
    }
  }
}
