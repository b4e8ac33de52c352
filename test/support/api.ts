/** The API of a simulated bridge, on a real socket and a real loopback port. */
import { writeFileSync } from 'node:fs';
import { request } from 'node:http';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { createApi } from '../../api/server.ts';
import { serveOnSocket } from '../../api/socket.ts';
import { serveOnTcp } from '../../api/tcp.ts';
import { Token } from '../../api/token.ts';
import { scratch } from './cli.ts';

export const TOKEN = 'a-token-for-tests-0123456789';

export function sourceOf(net, name) {
  const { bridge } = net.node(name);
  return {
    ready: () => true,
    changedAt: () => bridge.changedAt,
    tables: net.tables(name),
  };
}

/** `extend` may add routes. `call` goes over TCP, and gives `{status, headers, body}`. */
export async function serveApi(t, source, { token = true, extend = (api) => api } = {}) {
  const stateDir = scratch(t);
  const tokenFile = join(stateDir, 'token');
  writeFileSync(tokenFile, `${TOKEN}\n`);
  const api = createApi(source, new Token(token ? tokenFile : undefined));
  t.after(() => api.close());
  extend(api);
  await serveOnSocket(api, stateDir);
  const { port } = await serveOnTcp(api, { host: '127.0.0.1', port: 0 });
  const open = (path, { body, ...options } = {}) =>
    new Promise((resolve, reject) =>
      request({ host: '127.0.0.1', port, path, agent: false, ...options }, resolve)
        .on('error', reject)
        .end(body),
    );
  const call = async (path, options) => {
    const response = await open(path, options);
    return { status: response.statusCode, headers: response.headers, body: JSON.parse(await text(response)) };
  };
  const get = async (path) => (await call(`/api/v1/${path}`)).body;
  return { api, stateDir, tokenFile, port, url: `http://127.0.0.1:${port}`, open, call, get };
}
