/** `npm run build:kernel` compiles the BPF program. The object is committed, so that users need no compiler. */
import { spawnSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { readdirSync, readFileSync } from 'node:fs';
import { machine } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { fail, requireTools, ROOT } from './setup.js';

export const KERNEL = join(ROOT, 'forwarding/kernel');

export function sourceDigest() {
  const hash = createHash('sha256');
  for (const file of readdirSync(KERNEL).sort())
    if (/\.[ch]$/.test(file)) hash.update(readFileSync(join(KERNEL, file)));
  return hash.digest('hex');
}

if (process.argv[1] === fileURLToPath(import.meta.url)) {
  requireTools('kernel');
  // v3 would spill registers by halves, which Linux 6.1 refuses without CAP_PERFMON.
  const options = `-target bpfel -mcpu=v2 -O2 -g -Wall -Werror -fdebug-compilation-dir=. -I/usr/include/${machine()}-linux-gnu`;
  for (const [program, ...args] of [
    ['clang', ...options.split(' '), `-DSOURCE_DIGEST="${sourceDigest()}"`, '-c', 'datapath.c', '-o', 'datapath.o'],
    ['llvm-strip', '--strip-debug', 'datapath.o'],
  ]) {
    if (spawnSync(program, args, { cwd: KERNEL, stdio: 'inherit' }).status !== 0) fail(`${program} failed.`);
  }
}
