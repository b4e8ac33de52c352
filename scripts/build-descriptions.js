/** Writes what describes spbd to other programs, from the compiled definitions. */
import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { programOf } from '../dist/cli/main.js';
import { allCommands, outlineOf } from '../dist/cli/outline.js';
import { jsonSchemas } from '../dist/cli/schema/files.js';
import { ROOT } from './bundle-steps.js';
import { manPage } from './man-page.js';

function write(path, text) {
  const file = join(ROOT, 'dist', path);
  mkdirSync(dirname(file), { recursive: true });
  writeFileSync(file, text);
}

const program = await programOf();
// A reproducible build sets SOURCE_DATE_EPOCH.
const day = new Date(process.env.SOURCE_DATE_EPOCH * 1000 || Date.now()).toISOString().slice(0, 10);
write('man/spbd.1', manPage(allCommands(outlineOf(program)), program.version(), day));

for (const [name, schema] of Object.entries(jsonSchemas(join(ROOT, 'docs'))))
  write(`schema/${name}.json`, `${JSON.stringify(schema, null, 2)}\n`);
