/** The guest's /usr/local: Node.js, and the packed checkout as `npm install --global` leaves it. */
import { copyFileSync, existsSync, mkdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { pack, ROOT, shell } from '../package/support.ts';
import { CACHE, makeDisk } from './debian.ts';

const PREBUILDS = join(CACHE, 'prebuilds');

/** Keeps a compiled better-sqlite3 under the name by which its install script looks for a prebuilt one. */
async function keepSqlite(project) {
  const module = join(project, 'node_modules/better-sqlite3');
  const { version } = JSON.parse(readFileSync(join(module, 'package.json'), 'utf8'));
  const archive = join(PREBUILDS, `better-sqlite3-v${version}-node-v${process.versions.modules}-linux-x64.tar.gz`);
  mkdirSync(PREBUILDS, { recursive: true });
  if (!existsSync(archive)) await shell(module, 'tar', '-czf', archive, 'build/Release/better_sqlite3.node');
}

/** Returns the disk's path. npm runs on this machine, as the guest has no way to a registry. */
export async function installationDisk(work) {
  const prefix = join(work, 'local');
  mkdirSync(join(prefix, 'bin'), { recursive: true });
  copyFileSync(process.execPath, join(prefix, 'bin/node'));
  await keepSqlite(ROOT);
  await shell(
    work,
    ...['env', '--unset=npm_config_build_from_source', `npm_config_better_sqlite3_local_prebuilds=${PREBUILDS}`],
    ...['npm', 'install', '--global', '--prefix', prefix, '--prefer-offline', '--allow-scripts=better-sqlite3,koffi'],
    await pack(work),
  );
  await keepSqlite(join(prefix, 'lib/node_modules/spbd'));
  const disk = join(work, 'local.disk');
  await makeDisk(prefix, disk, '1G');
  return disk;
}
