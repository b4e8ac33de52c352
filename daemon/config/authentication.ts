/** The key files that `authentication` and `auto-attach` name. No message repeats what a file holds. */
import { readFileSync, statSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import type { Report } from '../../bridge/config/faults.ts';
import type { Config } from '../../bridge/config/types.ts';
import { makeKey, type Key } from '../../codec/signature.ts';
import { textOf } from './encoding.ts';

const LONGEST_SECRET = 255;
const MAKE_ONE = 'Make one with "openssl rand -hex 16".';

/** Reads the key files, whose paths are relative to `configFile` or else to the working directory. */
export function withSecrets(config: Config, configFile: string | undefined, report: Report): Config {
  const keys = config.authentication.keys.map((key) => ({
    ...key,
    file: resolve(dirname(configFile ?? ''), key.file),
  }));
  const secrets = keys.flatMap(({ id, algorithm, file }, index): Key[] => {
    const secret = readSecret(file, (message) => report(['authentication', 'keys', index, 'file'], message));
    return secret === undefined ? [] : [makeKey(id, algorithm, secret)];
  });
  const autoAttach = config.autoAttach.map((entry, index) => {
    if (entry.keyFile === undefined) return entry;
    const keyFile = resolve(dirname(configFile ?? ''), entry.keyFile);
    const secret = readSecret(keyFile, (message) => report(['auto-attach', index, 'key-file'], message));
    return { ...entry, keyFile, secret: secret?.toString() };
  });
  return { ...config, authentication: { ...config.authentication, keys }, secrets, autoAttach };
}

/** Lines like those of `describeDifferences`, for what the file's form does not show. */
export function describeNewSecrets(before: Config, after: Config): string[] {
  const ofBridges = after.secrets
    .filter((key) => before.secrets.some((old) => old.id === key.id && !isDeepStrictEqual(old.secret, key.secret)))
    .map(({ id }) => `~ authentication: key ${id} has a new secret`);
  const ofClients = after.autoAttach
    .filter(({ keyFile, secret }) => before.autoAttach.some((old) => old.keyFile === keyFile && old.secret !== secret))
    .map((entry) => `~ auto-attach: the key of ${entry.interface} has a new secret`);
  return [...ofBridges, ...ofClients];
}

function readSecret(path: string, complain: (message: string) => void): Buffer | undefined {
  let bytes;
  try {
    const stats = statSync(path);
    // To read a pipe or a device might never end.
    if (!stats.isFile()) return void complain(`${path} is not a regular file. Name the file that holds the key.`);
    if (stats.size <= 4 * LONGEST_SECRET) bytes = readFileSync(path);
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException;
    return void complain(`cannot read ${path} (${code}). Check its path and its permissions.`);
  }
  const secret = bytes && textOf(bytes).trim();
  if (secret === '') return void complain(`${path} is empty. ${MAKE_ONE}`);
  if (secret !== undefined && secret.length <= LONGEST_SECRET && /^[ -~]+$/.test(secret)) return Buffer.from(secret);
  return void complain(`${path} must hold one line of at most ${LONGEST_SECRET} ASCII characters. ${MAKE_ONE}`);
}
