import { once } from 'node:events';
import type { Server } from 'node:http';
import type { AddressInfo } from 'node:net';

/** Returns the server's URL, which ends in a slash. */
export async function listenOnLoopback(server: Server, port: number): Promise<string> {
  await once(server.listen(port, '127.0.0.1'), 'listening').catch((cause) => {
    throw new Error(`Cannot listen on port ${port} (${cause.code}). Choose another with --port.`, { cause });
  });
  return `http://127.0.0.1:${(server.address() as AddressInfo).port}/`;
}
