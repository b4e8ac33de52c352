/** The thread that parses one large file, and ends. */
import { parentPort, workerData } from 'node:worker_threads';
import { UsageError } from '../../bridge/errors.ts';
import { lowerPriority } from '../linux/priority.ts';
import { documentOf, flatten } from './document.ts';

export type Parsed = { readonly parts: string[] } | { readonly refusal: string };

function parse({ bytes, file }: { bytes: Uint8Array; file: string }): Parsed {
  try {
    return { parts: flatten(documentOf(Buffer.from(bytes), file)) };
  } catch (error) {
    if (error instanceof UsageError) return { refusal: error.message };
    throw error;
  }
}

lowerPriority();
parentPort!.postMessage(parse(workerData));
