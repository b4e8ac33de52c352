import { closeSync, openSync, readSync } from 'node:fs';
import { UsageError } from '../../bridge/errors.ts';
import { textOf } from './encoding.ts';

const LONGEST = 1024;
const MAKE_ONE = 'Make one with "openssl rand -hex 32".';

/** The API's token, for the bridge and its clients alike. No message repeats what the file holds. */
export function readToken(path: string): string {
  const bytes = Buffer.alloc(4 * LONGEST);
  let token;
  try {
    const file = openSync(path, 'r');
    try {
      token = textOf(bytes.subarray(0, readSync(file, bytes))).trim();
    } finally {
      closeSync(file);
    }
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException;
    throw new UsageError(`Cannot read the token file ${path} (${code}). Check its path and its permissions.`);
  }
  if (token === '') throw new UsageError(`The token file ${path} is empty. ${MAKE_ONE}`);
  if (token.length <= LONGEST && /^[!-~]+$/.test(token)) return token;
  throw new UsageError(`The token file ${path} must hold one word of at most ${LONGEST} ASCII characters. ${MAKE_ONE}`);
}
