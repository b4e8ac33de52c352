/** Files of certificates and keys, for the bridge and its clients alike. `setting` is what named the file. */
import { readFileSync, statSync } from 'node:fs';
import type { X509Certificate } from 'node:crypto';
import { UsageError } from '../../bridge/errors.ts';
import { textOf } from './encoding.ts';

const MOST_BYTES = 1024 * 1024;

export function readPem(path: string, setting: string): string {
  try {
    const stats = statSync(path);
    // To read a pipe or a device might never end.
    if (stats.isFile() && stats.size <= MOST_BYTES) return textOf(readFileSync(path));
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException;
    throw new UsageError(`${setting}: cannot read ${path} (${code}). Check its path and its permissions.`);
  }
  throw new UsageError(`${setting}: ${path} is not a regular file of at most 1 MiB. Name a PEM file.`);
}

/** There is at least one. */
export function certificatesIn(pem: string, path: string, setting: string): X509Certificate[] {
  const blocks = pem.split(/(?=-----BEGIN )/).filter((block) => block.startsWith('-----BEGIN CERTIFICATE-----'));
  if (blocks.length === 0) {
    throw new UsageError(
      `${setting}: ${path} holds no certificate in PEM form. Name the file that has "BEGIN CERTIFICATE".`,
    );
  }
  // Most commands need no cryptography, and start sooner without it.
  const crypto = process.getBuiltinModule('node:crypto');
  return blocks.map((block, index) => {
    try {
      return new crypto.X509Certificate(block);
    } catch {
      throw new UsageError(`${setting}: certificate ${index + 1} in ${path} is damaged or cut short. Copy it again.`);
    }
  });
}

/** The authorities that a client trusts. Node would take a file that has none without a word. */
export function readAuthorities(path: string): string {
  const pem = readPem(path, '--ca-file');
  certificatesIn(pem, path, '--ca-file');
  return pem;
}
