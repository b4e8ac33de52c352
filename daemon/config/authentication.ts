/** The `authentication` section, and the key files that it names. No message repeats what a file holds. */
import { readFileSync, statSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import { forEachRepeat } from '../../bridge/config/checks.ts';
import type { Report } from '../../bridge/config/faults.ts';
import { choice, flag, integer, list, section, shorthand, text } from '../../bridge/config/fields.ts';
import type { AuthenticationConfig, Config } from '../../bridge/config/types.ts';
import { makeKey, type Key } from '../../codec/signature.ts';
import { textOf } from './encoding.ts';

/** HMAC-MD5 names no key, so a frame may have to be tried with each. */
const MOST_KEYS = 8;
const LONGEST_SECRET = 255;
const MAKE_ONE = 'Make one with "openssl rand -hex 16".';

const keyId = integer(0, 0xffff, 'a key ID');

const keyFile = section({
  id: keyId.default(1),
  algorithm: choice('hmac-sha-256', 'hmac-md5').default('hmac-sha-256'),
  file: text('a path', 4095),
});

export const authentication = section({
  keys: list(shorthand('file', keyFile), MOST_KEYS),
  'send-key': keyId.optional(),
  enforce: flag.default(true),
}).transform(({ keys, sendKey, enforce }): AuthenticationConfig => ({
  keys,
  sendKey: sendKey ?? keys.at(0)?.id,
  enforce,
}));

export function describeAuthentication({ keys, sendKey, enforce }: AuthenticationConfig): object | undefined {
  if (keys.length === 0) return undefined;
  return { keys: keys.map(({ id, algorithm, file }) => ({ id, algorithm, file })), 'send-key': sendKey, enforce };
}

/** Reads the key files, whose paths are relative to `configFile` or else to the working directory. */
export function withSecrets(config: Config, configFile: string | undefined, report: Report): Config {
  checkIds(config.authentication, report);
  const keys = config.authentication.keys.map((key) => ({
    ...key,
    file: resolve(dirname(configFile ?? ''), key.file),
  }));
  const secrets = keys.flatMap(({ id, algorithm, file }, index): Key[] => {
    const secret = readSecret(file, (message) => report(['authentication', 'keys', index, 'file'], message));
    return secret === undefined ? [] : [makeKey(id, algorithm, secret)];
  });
  return { ...config, authentication: { ...config.authentication, keys }, secrets };
}

/** Lines like those of `describeDifferences`, for what the file's form does not show. */
export function describeNewSecrets(before: Config, after: Config): string[] {
  return after.secrets
    .filter((key) => before.secrets.some((old) => old.id === key.id && !isDeepStrictEqual(old.secret, key.secret)))
    .map(({ id }) => `~ authentication: key ${id} has a new secret`);
}

function checkIds({ keys, sendKey }: AuthenticationConfig, report: Report): void {
  const ids = keys.map(({ id }) => id);
  forEachRepeat(ids, (id, index) =>
    report(['authentication', 'keys', index], `two keys have the id ${id}. Give each its own.`),
  );
  if (sendKey === undefined || ids.includes(sendKey)) return;
  report(['authentication', 'send-key'], `no key has the id ${sendKey}. Add it to keys, or name one that is there.`);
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
