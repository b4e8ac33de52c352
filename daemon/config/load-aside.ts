/** Reads the file of a bridge that is running, and so must not be held up. */
import { once } from 'node:events';
import { setImmediate } from 'node:timers/promises';
import { Worker } from 'node:worker_threads';
import { isRecord } from '../../bridge/config/faults.ts';
import type { Config } from '../../bridge/config/types.ts';
import { UsageError } from '../../bridge/errors.ts';
import type { Parsed } from './document-worker.ts';
import { documentOf, readBounded, reviver } from './document.ts';
import { parseConfig } from './load.ts';
import { configSchema } from './schema.ts';
import { mapInSlices } from './slices.ts';

/** Up to this size, parsing takes less than starting a thread. */
const SMALL_BYTES = 4096;

/** Gives what `loadConfig` gives, and refuses what it refuses. */
export async function loadConfigAside(file: string): Promise<Config> {
  const document = await parseAside(readBounded(file), file);
  if (isRecord(document) && Array.isArray(document.services))
    await mapInSlices(document.services, (entry) => configSchema.readAhead(entry));
  const config = parseConfig(document, file);
  await setImmediate();
  return config;
}

async function parseAside(bytes: Buffer, file: string): Promise<unknown> {
  // A bridge that can have no further thread must still be able to reload.
  const parsed = bytes.length > SMALL_BYTES ? await parseInThread(bytes, file).catch(() => undefined) : undefined;
  if (parsed === undefined) return documentOf(bytes, file);
  if ('refusal' in parsed) throw new UsageError(parsed.refusal);
  return (await mapInSlices(parsed.parts, reviver())).at(-1);
}

async function parseInThread(bytes: Buffer, file: string): Promise<Parsed> {
  const workerData = { bytes: new Uint8Array(bytes), file };
  const worker = new Worker(new URL('./document-worker.js', import.meta.url), { workerData });
  return (await once(worker, 'message'))[0] as Parsed;
}
