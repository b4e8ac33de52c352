import assert from 'node:assert/strict';
import { readdirSync, readFileSync } from 'node:fs';
import { test } from 'node:test';

const ROOT = new URL('../../../', import.meta.url);
const FOLDERS = ['api', 'bridge', 'cli', 'daemon', 'forwarding', 'lab', 'library', 'protocols'];

test('outside its folder and the codec, at most two source files mention LLDP', () => {
  const naming = FOLDERS.flatMap((folder) =>
    readdirSync(new URL(folder, ROOT), { recursive: true }).map((file) => `${folder}/${file}`),
  )
    .filter((file) => /\.(ts|c|h)$/.test(file) && !file.startsWith('protocols/lldp/'))
    .filter((file) => /lldp/i.test(readFileSync(new URL(file, ROOT), 'utf8')));
  assert.ok(naming.includes('protocols/index.ts') && naming.length <= 2, naming.join(', '));
});
