import { createWriteStream } from 'node:fs';
import type { IncomingMessage } from 'node:http';
import { pipeline } from 'node:stream/promises';
import { getSystemErrorMap } from 'node:util';
import { Option, type Command } from 'commander';
import type { CaptureRequest } from '../bridge/diagnosis-shapes.ts';
import { UsageError } from '../bridge/errors.ts';
import { formatJson } from '../bridge/tables/format.ts';
import { readCapture } from '../codec/capture/read.ts';
import { dissectPacket } from '../codec/dissect/frame.ts';
import { formatLine } from '../codec/dissect/text.ts';
import { request } from '../daemon/client.ts';
import { seconds } from '../forwarding/time.ts';
import { targetOf, withTargetOptions, type TargetOptions } from './client.ts';
import { timeSpan, wholeNumber } from './values.ts';

interface Options extends TargetOptions, Partial<Omit<CaptureRequest, 'port'>> {
  readonly write?: string;
  readonly json?: boolean;
}

export function register(program: Command): void {
  withTargetOptions(program.command('capture'))
    .description("record the frames that cross one of the bridge's ports, both ways")
    .argument('<port>', 'a backbone or customer port')
    .option('-w, --write <file>', 'write a pcap file; - for standard output (default: print a line for each frame)')
    .option('-c, --count <frames>', 'end after this many', wholeNumber(1, 2 ** 32))
    .option('--duration <time>', 'end after this long', timeSpan(1, seconds(86_400)))
    .option('-s, --snap-length <bytes>', 'keep only this much of each frame', wholeNumber(14, 65_535))
    .addOption(new Option('--json', 'print one JSON object for each frame, as decode does').conflicts('write'))
    .action(capture);
}

async function capture(port: string, options: Options): Promise<void> {
  const { write, count, duration, snapLength } = options;
  if (write === '-' && process.stdout.isTTY) {
    throw new UsageError('Standard output is a terminal. Name a file, or pipe the capture: | wireshark -k -i -');
  }
  const target = targetOf(options);
  const body = { port, count, duration, snapLength };
  const response = await request(target, '/api/v1/captures', { method: 'POST', body, timeout: 0 });
  // The bridge ends the stream, so that the last frame is whole and the counts follow it.
  const stop = (): void => void request(target, response.headers.location!, { method: 'DELETE' }).then(drain, () => {});
  process.once('SIGINT', stop).once('SIGTERM', stop);
  console.error(`Capturing on ${port}.`);

  try {
    if (write === undefined) await pipeline(lines(response, options), process.stdout, { end: false });
    else if (write === '-') await pipeline(response, process.stdout, { end: false });
    else await pipeline(response, createWriteStream(write, { mode: 0o600 }));
  } catch (error) {
    const { code, errno = 0 } = error as NodeJS.ErrnoException;
    if (code === 'ECONNRESET') throw new Error('The bridge stopped during the capture.', { cause: error });
    const reason = getSystemErrorMap().get(errno)?.[1];
    throw reason ? new Error(`Cannot write ${write ?? 'the frames'}: ${reason}.`, { cause: error }) : error;
  }
  const { trailers } = response;
  console.error(`${trailers['spbd-frames']} frames captured, ${trailers['spbd-missed']} missed.`);
  if (trailers['spbd-end'] === 'port-gone') throw new Error(`The capture ended because ${port} has gone.`);
}

const drain = (response: IncomingMessage): unknown => response.resume();

async function* lines(response: IncomingMessage, { json }: Options): AsyncGenerator<string> {
  let frame = 0;
  let start: number | undefined;
  for await (const packets of readCapture(response)) {
    const reports = packets.map((packet) => dissectPacket(packet, ++frame));
    yield reports.map((each) => `${json ? formatJson(each, 0) : formatLine(each, (start ??= each.time))}\n`).join('');
  }
}
