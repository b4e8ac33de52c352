/**
 * The wire process, which does the work of netem for a whole lab. It runs in a network namespace of its own, which goes
 * when it goes and takes the detours along. Its argument is the socket on which it takes orders.
 */
import { existsSync, rmSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { Detour } from './detour.ts';
import type { Room } from './line.ts';
import { READY, type Order } from './orders.ts';

const NO_IPV6 = '/proc/sys/net/ipv6/conf/default/disable_ipv6';
const LOOK_EVERY_MS = 2000;

const socketPath = process.argv[2];
const room: Room = { bytes: 256 << 20 };
const detours = new Map<string, Detour>();

async function obey(orders: string): Promise<void> {
  for (const { detour, namespaceFile, impairment } of JSON.parse(orders) as Order[]) {
    if (!detours.has(detour)) detours.set(detour, await Detour.into(namespaceFile, detour, room));
    detours.get(detour)!.set(impairment);
  }
}

if (existsSync(NO_IPV6)) writeFileSync(NO_IPV6, '1');
rmSync(socketPath, { force: true });
createServer({ allowHalfOpen: true }, (socket) => {
  let orders = '';
  socket.setEncoding('utf8').on('data', (chunk) => (orders += chunk));
  socket.on('error', () => {});
  socket.on('end', () => {
    obey(orders).then(
      () => socket.end(),
      (error: Error) => socket.end(error.message),
    );
  });
}).listen(socketPath, () => console.log(READY));

// With the lab's directory goes the record by which we could be ended.
setInterval(() => existsSync(socketPath) || process.exit(), LOOK_EVERY_MS);
