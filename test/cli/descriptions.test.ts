/** The command reference and the man page. */
import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { test } from 'node:test';
import { fileURLToPath } from 'node:url';
import { programOf } from '../../cli/main.ts';
import { allCommands, outlineOf } from '../../cli/outline.ts';
import { commandReference, REFERENCE } from '../../scripts/command-reference.js';
import { run } from '../support/cli.ts';

const commands = allCommands(outlineOf(await programOf()));

test('the command reference is up to date', () => {
  const fresh = readFileSync(REFERENCE, 'utf8') === commandReference(commands);
  assert.ok(fresh, 'docs/reference/commands.md is stale. Run "npm run build:reference".');
});

test('every command, argument and option has a description', () => {
  const bare = commands.flatMap((command) =>
    [command, ...command.arguments, ...command.options]
      .filter(({ description }) => !description)
      .map(({ term = '' }) => `${command.path} ${term}`),
  );
  assert.deepEqual(bare, []);
});

test('groff sets the man page with no warning, and it has every command and option', async () => {
  const { man } = JSON.parse(readFileSync(new URL('../../package.json', import.meta.url), 'utf8'));
  const file = fileURLToPath(new URL(`../../${man}`, import.meta.url));
  const { status, stdout, stderr } = await run('groff', ['-man', '-ww', '-Tascii', '-P-cbou', file]);
  assert.deepEqual({ status, stderr }, { status: 0, stderr: '' });
  const sections = stdout.split(/^ {3}(?=spbd )/m);
  for (const { path, options } of commands.slice(1)) {
    const section = sections.find((each) => each.startsWith(`${path}\n`)) ?? assert.fail(`${path} is missing`);
    for (const { flags } of options) assert.ok(section.includes(flags.join(', ')), `${path} lacks ${flags}`);
  }
  assert.match(stdout, /^EXIT STATUS\n +0 +Done[^]*^ENVIRONMENT\n +SPBD_STATE_DIR[^]*^FILES\n +\/etc\/spbd/m);
});
