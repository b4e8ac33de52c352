/** `npm run deb [-- --node PATH]` builds a Debian package, with this Node or that one, in the checkout's top folder. */
import { relative, resolve } from 'node:path';
import { parseArgs } from 'node:util';
import { buildPackage } from './deb/package.js';
import { output } from './deb/programs.js';
import { inspectRuntime } from './deb/runtime.js';
import { fail, requireTools, ROOT, setUp } from './setup.js';

/** npm runs a script in the checkout, wherever it was called. */
const CALLED_IN = process.env.INIT_CWD ?? process.cwd();

/** V8 takes only the compiled code that its own version has made. */
const compileCommandWith = (node) => output(node, ['scripts/build-command.js'], { cwd: ROOT });

function main() {
  const { values } = parseArgs({ options: { node: { type: 'string', default: process.execPath } } });
  requireTools('deb');
  const runtime = inspectRuntime(resolve(CALLED_IN, values.node));
  setUp('deb');
  console.log(`Packing, with Node ${runtime.version}`);
  const isOther = runtime.path !== process.execPath;
  try {
    if (isOther) compileCommandWith(runtime.path);
    console.log(`Made ${relative(CALLED_IN, buildPackage(runtime, ROOT))}`);
  } finally {
    if (isOther) compileCommandWith(process.execPath);
  }
}

try {
  main();
} catch (error) {
  const isUsage = error.code?.startsWith('ERR_PARSE_ARGS');
  fail(isUsage ? `${error.message}\nUsage: npm run deb [-- --node PATH]` : error.message);
}
