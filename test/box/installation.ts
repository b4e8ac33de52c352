/** The guest's /mnt: two builds of the Debian package, in the folders `first` and `second`. */
import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { buildPackage } from '../../scripts/deb/package.js';
import { inspectRuntime } from '../../scripts/deb/runtime.js';
import { makeDisk } from './debian.ts';

/** Returns the disk's path. The packages are not compressed, since an emulated processor is slow to undo that. */
export async function installationDisk(work) {
  const tree = join(work, 'packages');
  for (const folder of ['first', 'second'].map((name) => join(tree, name))) {
    mkdirSync(folder, { recursive: true });
    buildPackage(inspectRuntime(process.execPath), folder, ['-Znone']);
  }
  const disk = join(work, 'packages.disk');
  await makeDisk(tree, disk, '1G');
  return disk;
}
