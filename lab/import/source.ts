/** The bytes and the text of a file that another program wrote. */
import { isUtf8 } from 'node:buffer';
import { createReadStream } from 'node:fs';
import { getSystemErrorMap } from 'node:util';
import { UsageError } from '../../bridge/errors.ts';
import { GzipError, unzipped } from '../../codec/capture/gzip.ts';
import { textOf } from '../../daemon/config/encoding.ts';
import type { Notes } from './notes.ts';

const MAX_BYTES = 32 << 20;

/** Unpacks what is gzipped. `-` is standard input. */
export async function readSource(file: string): Promise<Buffer> {
  const chunks: Buffer[] = [];
  let length = 0;
  try {
    for await (const chunk of unzipped(file === '-' ? process.stdin : createReadStream(file))) {
      chunks.push(chunk);
      if ((length += chunk.length) > MAX_BYTES) break;
    }
  } catch (cause) {
    if (cause instanceof GzipError) throw new UsageError(`${file}: is damaged: ${cause.message}. Fetch it again.`);
    const reason = getSystemErrorMap().get((cause as NodeJS.ErrnoException).errno ?? 0)?.[1] ?? String(cause);
    throw new UsageError(`${file}: cannot be read: ${reason}. Give the path of a file that you may read.`, { cause });
  }
  if (length > MAX_BYTES) {
    throw new UsageError(`${file}: is over the limit of ${MAX_BYTES >> 20} MiB. Check that it is the right file.`);
  }
  return Buffer.concat(chunks);
}

/** Editors change a file's encoding and leave its declaration, so that counts only if the bytes are not Unicode. */
export function decode(bytes: Buffer, notes: Notes): string {
  const isUtf16 = bytes.subarray(0, 2).includes(0) || /^(fffe|feff)/.test(bytes.toString('hex', 0, 2));
  if (isUtf16 || isUtf8(bytes)) return textOf(bytes);
  const declared = /^\s*<\?xml[^>]*encoding=["'](?!utf)([\w-]+)/i.exec(bytes.toString('latin1', 0, 200))?.[1];
  try {
    if (declared) return textOf(Buffer.from(new TextDecoder(declared).decode(bytes)));
  } catch {
    // An encoding that Node does not know is as good as none.
  }
  notes.say('the file is not UTF-8, and was read as Latin-1. If names look wrong, save it as UTF-8.');
  return textOf(Buffer.from(bytes.toString('latin1').replace(/^\xef\xbb\xbf/, '')));
}
