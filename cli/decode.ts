import { once } from 'node:events';
import { createReadStream } from 'node:fs';
import { getSystemErrorMap } from 'node:util';
import type { Command } from 'commander';
import { UsageError } from '../bridge/errors.ts';
import { formatJson } from '../bridge/tables/format.ts';
import { readCapture } from '../codec/capture/read.ts';
import { dissectPacket, type PacketReport } from '../codec/dissect/frame.ts';
import { formatLine, formatTree } from '../codec/dissect/text.ts';
import { DecodeError } from '../codec/errors.ts';

interface Options {
  json?: boolean;
  verbose?: boolean;
}

export function register(program: Command): void {
  program
    .command('decode')
    .description('show the IS-IS, backbone and spanning tree frames of a capture')
    .argument('<file>', 'pcap or pcapng, gzipped or not; - for standard input')
    .option('--json', 'print one JSON object per frame, with every field')
    .option('-v, --verbose', 'print every field and TLV below each frame')
    .action(decode);
}

async function decode(file: string, options: Options): Promise<void> {
  if (file === '-' && process.stdin.isTTY) {
    throw new UsageError(
      'Standard input is a terminal. Name a file, or pipe a capture in: tcpdump -U -w - | spbd decode -',
    );
  }
  const format = formatter(options);
  let frame = 0;
  let start: Buffer | undefined;
  async function* chunks(): AsyncGenerator<Buffer> {
    for await (const chunk of file === '-' ? process.stdin : createReadStream(file)) {
      start ??= chunk;
      yield chunk;
    }
  }
  try {
    for await (const packets of readCapture(chunks())) {
      const text = packets.map((packet) => `${format(dissectPacket(packet, ++frame))}\n`).join('');
      if (!process.stdout.write(text)) await once(process.stdout, 'drain');
    }
  } catch (error) {
    if (frame === 0 && start) (await import('../daemon/config/document.ts')).refuseImportable(start, file);
    const { errno = 0, syscall } = error as NodeJS.ErrnoException;
    const unreadable = syscall === 'open' || syscall === 'read' ? getSystemErrorMap().get(errno)?.[1] : undefined;
    const reason = error instanceof DecodeError ? error.message : unreadable;
    throw reason ? new Error(`${file === '-' ? 'standard input' : file}: ${reason}.`, { cause: error }) : error;
  }
}

function formatter({ json, verbose }: Options): (report: PacketReport) => string {
  if (json) return (report) => formatJson(report, 0);
  let start: number | undefined;
  return (report) => {
    start ??= report.time;
    return verbose ? `${formatLine(report, start)}\n${formatTree(report)}` : formatLine(report, start);
  };
}
