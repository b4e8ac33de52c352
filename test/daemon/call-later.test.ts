import assert from 'node:assert/strict';
import { test } from 'node:test';
import { setImmediate as turn } from 'node:timers/promises';
import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import koffi from 'koffi';
import { callLater } from '../../daemon/linux/call-later.ts';

test('a buffer lives until the call that was given it returns, and no longer', async () => {
  setFlagsFromString('--expose-gc');
  const collect = runInNewContext('gc');
  const libc = koffi.load(null);
  const ends = new Int32Array(new ArrayBuffer(8));
  libc.func('int pipe(void *)')(ends);
  let buffer;
  const watched = (bytes) => ((buffer = new WeakRef(bytes)), bytes);
  const isAlive = async () => (await turn(), collect(), buffer.deref() !== undefined);

  const reading = callLater(libc.func('long read(int, void *, long)'), ends[0], watched(Buffer.alloc(100)), 100);
  const wasAlive = await isAlive();
  libc.func('int close(int)')(ends[1]);
  assert.deepEqual([wasAlive, await reading, await isAlive()], [true, 0, false]);
});
