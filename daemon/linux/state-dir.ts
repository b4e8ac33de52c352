import { accessSync, constants, mkdirSync, openSync } from 'node:fs';
import { check, errno, Errno, libc } from './libc.ts';

const LOCK_EXCLUSIVE_NOW = 2 | 4;

/**
 * Makes the directory ours until the process ends, however it ends. The lock needs no file, and so no disk space.
 * Returns the descriptor that holds it.
 */
export function claimStateDir(path: string): number {
  let fd;
  try {
    mkdirSync(path, { recursive: true, mode: 0o700 });
    accessSync(path, constants.W_OK | constants.X_OK);
    fd = openSync(path, constants.O_RDONLY | constants.O_DIRECTORY);
  } catch (cause) {
    const reason = (cause as Error).message;
    throw new Error(`cannot use the state directory: ${reason}. Choose one that you may write to with --state-dir.`, {
      cause,
    });
  }
  const result = libc.flock(fd, LOCK_EXCLUSIVE_NOW);
  if (result < 0 && errno() === Errno.EWOULDBLOCK) {
    throw new Error(`Another bridge is using ${path}. Stop it, or give this one its own state directory.`);
  }
  check(result, `lock ${path}`);
  return fd;
}
