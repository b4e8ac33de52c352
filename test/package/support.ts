import assert from 'node:assert/strict';
import { existsSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { run } from '../support/cli.ts';
import { succeeded } from '../support/lab.ts';

export const ROOT = fileURLToPath(new URL('../..', import.meta.url));
export const NODE_PREFIX = dirname(dirname(process.execPath));
export const SLOW = 1_800_000;

/** SQLite is compiled on the spot, and unoptimised, which takes a fraction of the time. */
export const QUICK_COMPILE = { CFLAGS: '-O0', CXXFLAGS: '-O0', npm_config_build_from_source: 'better-sqlite3' };

/** Runs a command that must succeed, without the settings that `npm run` hands down. */
export async function shell(cwd, program, ...args) {
  const own = Object.entries(process.env).filter(([name]) => !name.startsWith('npm_') && name !== 'NODE_TEST_CONTEXT');
  const env = { ...Object.fromEntries(own), ...QUICK_COMPILE, npm_config_nodedir: NODE_PREFIX };
  return succeeded(await run(program, args, { cwd, env, timeout: SLOW }));
}

/** Packs the checkout as it is already built, and returns the tarball's path. */
export async function pack(directory) {
  const name = await shell(ROOT, 'npm', 'pack', '--silent', '--ignore-scripts', '--pack-destination', directory);
  return join(directory, name.trim().split('\n').at(-1));
}

/** Makes in `root` a least Debian, from this machine's sources. `options` go to mmdebstrap. */
export async function bootstrapDebian(root, ...options) {
  const sources = ['/etc/apt/sources.list.d/debian.sources', '/etc/apt/sources.list'].find(existsSync);
  const all = ['--variant=apt', '--dpkgopt=force-unsafe-io', ...options];
  await shell('/', 'unshare', '--mount', 'mmdebstrap', ...all, '', root, sources);
}

/** The first block of shell commands under a heading of the manual. */
export function commandsUnder(page, heading) {
  return new RegExp(`^## ${heading}$.*?\`\`\`sh\n(.*?)\`\`\``, 'ms').exec(readFileSync(join(ROOT, page), 'utf8'))[1];
}

export async function runsDemo(cwd, spbd) {
  assert.match(await shell(cwd, spbd, 'lab', 'demo'), /Converged/);
}

/** The demo's bridges have their system IDs given. One that has none shows that both native modules load. */
export async function runsBridge(cwd, spbd) {
  const script = `
    "$0" run --port eth1 --state-dir state & bridge=$!
    until "$0" health --state-dir state; do kill -0 $bridge || exit 1; sleep 0.2; done
    kill $bridge; wait $bridge`;
  assert.equal(await shell(cwd, 'unshare', '--net', 'sh', '-c', script, spbd), 'ready\n');
}
