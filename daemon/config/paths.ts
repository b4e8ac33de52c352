import { existsSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';

/**
 * Gives a path of the file's relative to that file. But 0.1.0 took some from the working directory, and its bridges
 * must still find what they have there: the path itself, or else the file in it that is named as a `sign`.
 */
export function locate(path: string, configFile: string, sign = ''): string {
  const beside = resolve(dirname(configFile), path);
  // As typed where that means the same, since the path of a socket must be short.
  return existsSync(join(path, sign)) || resolve(path) === beside ? path : beside;
}
