/** Who may do what. It is settled from the headers alone, before any body is read, and for every route. */
import type { IncomingHttpHeaders } from 'node:http';
import { isIP, type Server, type Socket } from 'node:net';
import type { FastifyInstance, FastifyRequest } from 'fastify';
import { refuse } from './failures.ts';
import type { Token } from './token.ts';

export type Access = 'open' | 'read' | 'write';

declare module 'fastify' {
  interface FastifyContextConfig {
    /** For a GET that must be guarded like a write, as one that sends or reveals frames. */
    access?: 'write';
  }
}

const OPEN_ROUTES = new Set(['/metrics', '/-/healthy', '/-/ready']);

const HEADERS = {
  'x-content-type-options': 'nosniff',
  'x-frame-options': 'DENY',
  'cross-origin-resource-policy': 'same-origin',
};

type Refusal = readonly [status: 401 | 403, message: string];

export function addGuard(api: FastifyInstance, token: Token): void {
  api.addHook('onRequest', (request, reply, proceed) => {
    reply.headers(HEADERS);
    const refusal = judge(request, token);
    if (!refusal) return proceed();
    // Basic makes a browser ask for the token, which is how the web page is opened off loopback.
    const challenge = isRead(request.method) ? ['Basic realm="spbd"', 'Bearer'] : 'Bearer';
    if (refusal[0] === 401) reply.header('www-authenticate', challenge);
    // On a connection that stayed open, the unread body would have to be drained.
    refuse(reply.header('connection', 'close'), ...refusal);
  });
}

const isRead = (method: string): boolean => method === 'GET' || method === 'HEAD';

export function accessOf(method: string, route: string | undefined, config?: { access?: 'write' }): Access {
  if (!isRead(method) || config?.access === 'write') return 'write';
  return OPEN_ROUTES.has(route ?? '') ? 'open' : 'read';
}

export function bearsToken({ headers }: FastifyRequest, token: Token): boolean {
  const offered = credentialsOf(headers.authorization);
  return offered !== undefined && token.matches(offered.secret);
}

export const isEncrypted = (socket: Socket): boolean => 'encrypted' in socket;

const isLoopback = (address: string): boolean => /^(127\.[\d.]+|::1)$/.test(address);

function judge(request: FastifyRequest, token: Token): Refusal | undefined {
  const listener = listenerOf(request.socket);
  // The socket's file mode has already let only the bridge's own user in.
  if (listener === 'socket') return undefined;
  const { headers, method, routeOptions } = request;
  if (isFromAnotherOrigin(headers, routeOptions.url, isEncrypted(request.socket)))
    return [403, 'A page of another origin may not use this API.'];

  const access = accessOf(method, routeOptions.url, routeOptions.config);
  const offered = credentialsOf(headers.authorization);
  // A browser repeats Basic credentials by itself, whoever caused the request, so they are never good for a write.
  if (offered && (offered.bearer || access !== 'write') && token.matches(offered.secret)) return undefined;

  if (access === 'write' || (access === 'read' && listener === 'network')) {
    const what = access === 'write' ? 'Over TCP, this' : 'Off loopback, reading';
    if (!token.isSet)
      return [403, `${what} needs a token, and the bridge has none. Set api.token-file, or use its socket.`];
    if (offered && (offered.bearer || access === 'read'))
      return [401, "The token is not the one in the bridge's api.token-file."];
    return [401, `${what} needs the token. Send "Authorization: Bearer TOKEN", or give spbd --token-file.`];
  }
  // DNS rebinding: a foreign page can point its own name at 127.0.0.1, but the name still shows in Host.
  if (listener === 'loopback' && !isLiteralHost(request.hostname)) {
    return [403, 'Without the token, address this bridge as localhost or by its IP address.'];
  }
  return undefined;
}

/** A wildcard listener counts as the network for all its clients: a local proxy may be passing others on. */
function listenerOf({ server, remoteAddress = '' }: Socket & { server?: Server }): 'socket' | 'loopback' | 'network' {
  const bound = server ? server.address() : { address: remoteAddress };
  if (typeof bound === 'string') return 'socket';
  return bound && isLoopback(bound.address) ? 'loopback' : 'network';
}

export function isLiteralHost(hostname: string): boolean {
  return hostname.toLowerCase() === 'localhost' || isIP(hostname.replace(/^\[(.*)\]$/, '$1')) !== 0;
}

export function isFromAnotherOrigin(headers: IncomingHttpHeaders, route: string | undefined, overTls = false): boolean {
  const { origin, host, 'sec-fetch-site': site = 'none', 'sec-fetch-dest': destination } = headers;
  // A proxy may have taken TLS off, but none puts it on.
  const schemes = overTls ? ['https'] : ['http', 'https'];
  if (origin !== undefined && !schemes.some((scheme) => origin === `${scheme}://${host}`)) return true;
  if (site === 'none' || site === 'same-origin') return false;
  // A link from elsewhere may open the web page in a window of its own, and do nothing more.
  return destination !== 'document' || route === undefined || route.startsWith('/api/');
}

function credentialsOf(authorization = ''): { bearer: boolean; secret: string } | undefined {
  const [, scheme, value] = /^(bearer|basic) +(\S+)$/i.exec(authorization) ?? [];
  if (scheme === undefined) return undefined;
  if (scheme.toLowerCase() === 'bearer') return { bearer: true, secret: value };
  const pair = Buffer.from(value, 'base64').toString();
  return { bearer: false, secret: pair.slice(pair.indexOf(':') + 1) };
}
