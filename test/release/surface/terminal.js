/**
 * Runs many command lines in one process, for a tenth of what a process each would cost.
 * Takes `{bin, args}` as a message, and answers with `{status, output}`.
 */
import { realpathSync } from 'node:fs';
import { createRequire } from 'node:module';
import { pathToFileURL } from 'node:url';

let output = '';
let runs = 0;
for (const stream of [process.stdout, process.stderr]) {
  // So wide that help is never wrapped.
  Object.assign(stream, { isTTY: true, columns: 10_000, write: (text) => Boolean((output += text)) });
}

process.on('message', async ({ bin, args }) => {
  output = '';
  process.exitCode = 0;
  process.argv = [process.execPath, bin, ...args];
  // As an ES module the launcher awaits its command, and as CommonJS it exports the promise.
  delete createRequire(import.meta.url).cache[realpathSync(bin)];
  const launcher = await import(`${pathToFileURL(bin)}?${runs++}`);
  await launcher.default;
  process.send({ status: process.exitCode, output });
});
