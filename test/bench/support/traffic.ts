import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { RECEIVER, SENDER } from './chain.ts';

const GENERATOR = fileURLToPath(new URL('generator.ts', import.meta.url));
const WARM_UP_SECONDS = 1;

/** 64 bytes with its FCS. The receiver has no use for the local experimental ethertype, so it spends nothing on it. */
const SMALL_FRAME = `${RECEIVER.mac}${SENDER.mac}88b6`.replaceAll(':', '').padEnd(2 * 60, '0');

export const SMALL_MULTICAST = `030000000001${SMALL_FRAME.slice(12)}`;

/** Starts the generator, and returns its process once it sends. */
export async function flood(host, frames: string, seconds: number, port = 'eth0') {
  const generator = host.start([process.execPath, '--import', 'tsx', GENERATOR, port, String(seconds), frames]);
  await Promise.race([once(generator.stdout, 'data'), generator.ended]);
  return generator;
}

/** Thousands of frames a second that reach the receiver while the sender sends all that it can. */
export async function smallFrameRate(
  { sender, receiver, ping },
  seconds: number,
  frames = SMALL_FRAME,
): Promise<number> {
  // The reply teaches every switch where the receiver is.
  await ping();
  const generator = await flood(sender, frames, WARM_UP_SECONDS + seconds + 2);
  await sleep(1000 * WARM_UP_SECONDS);
  const [before, start] = [receiver.framesReceived('eth0'), performance.now()];
  await sleep(1000 * seconds);
  const rate = (receiver.framesReceived('eth0') - before) / (performance.now() - start);
  generator.kill();
  if ((await generator.ended) !== 'SIGTERM') throw new Error(`the generator stopped early: ${generator.log}`);
  // A reply also shows that the queues have drained, so that the next contender has the machine to itself.
  await ping();
  return rate;
}

/** Gbit/s of one TCP stream, as its receiver counts them. */
export async function tcpRate({ sender, receiver }, seconds: number): Promise<number> {
  const server = receiver.start(['iperf3', '--server', '--one-off', '--forceflush', '--bind', RECEIVER.ipv4]);
  await Promise.race([once(server.stdout, 'data'), server.ended]);
  const timing = ['--omit', String(WARM_UP_SECONDS), '--time', String(seconds)];
  const report = JSON.parse(await sender.exec(['iperf3', '--client', RECEIVER.ipv4, '--json', ...timing]));
  if (report.error) throw new Error(`iperf3: ${report.error} ${server.log}`);
  await server.ended;
  return report.end.sum_received.bits_per_second / 1e9;
}
