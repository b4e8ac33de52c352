/** Replaces this process's image, and keeps its ID. Node 20 has no call for that. */
import { readFileSync, writeFileSync } from 'node:fs';
import koffi from 'koffi';
import { check, errno, SystemError } from './libc.ts';

const F_SETFD = 2;
const CLOSE_ON_EXEC = 1;
const STDIO = [0, 1, 2];

const library = koffi.load(null);
const fcntl = library.func('int fcntl(int, int, ...)');
const execve = library.func('int execve(const char *, const char **, const char **)');
const memfdCreate = library.func('int memfd_create(const char *, unsigned int)');

/** A file with no name, which needs no disk and ends with the process. */
export function openMemoryFile(): number {
  return check(memfdCreate('spbd-handover', CLOSE_ON_EXEC), 'make a file in memory');
}

export const writeMemoryFile = (fd: number, text: string): void => writeFileSync(fd, text);

/** Opens it afresh, since the descriptor stands at the end of what was written. */
export const readMemoryFile = (fd: number): string => readFileSync(`/proc/self/fd/${fd}`, 'utf8');

export function closeOnExec(fd: number): void {
  fcntl(fd, F_SETFD, 'int', CLOSE_ON_EXEC);
}

/** Of the descriptors only `kept` and stdio stay open. Nothing runs afterwards, not even the handlers of `exit`. */
export function replaceProcess(command: readonly string[], env: NodeJS.ProcessEnv, kept: readonly number[]): never {
  for (const fd of [...STDIO, ...kept]) fcntl(fd, F_SETFD, 'int', 0);
  const variables = Object.entries(env).map(([name, value]) => `${name}=${value}`);
  execve(command[0], [...command, null], [...variables, null]);
  throw new SystemError(`run ${command[0]}`, errno());
}
