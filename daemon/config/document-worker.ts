/** The thread that parses one large file, and ends. */
import { constants, getPriority, setPriority } from 'node:os';
import { parentPort, workerData } from 'node:worker_threads';
import { UsageError } from '../../bridge/errors.ts';
import { documentOf, flatten } from './document.ts';

export type Parsed = { readonly parts: string[] } | { readonly refusal: string };

/** Leaves it a quarter of a core that it shares, so that a flood cannot starve a reload. */
const NICER_BY = 5;

function parse({ bytes, file }: { bytes: Uint8Array; file: string }): Parsed {
  try {
    return { parts: flatten(documentOf(Buffer.from(bytes), file)) };
  } catch (error) {
    if (error instanceof UsageError) return { refusal: error.message };
    throw error;
  }
}

try {
  // On Linux this is the calling thread's alone. Where it shares a core with the event loop, frames go first.
  setPriority(Math.min(getPriority() + NICER_BY, constants.priority.PRIORITY_LOW));
} catch {
  // A sandbox may forbid it, and the file must be read all the same.
}
parentPort!.postMessage(parse(workerData));
