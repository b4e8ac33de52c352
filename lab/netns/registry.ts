/** The record of deployed labs: one directory each, written before anything that would need undoing. */
import {
  closeSync,
  existsSync,
  fstatSync,
  lstatSync,
  mkdirSync,
  openSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { join, resolve } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { UsageError } from '../../bridge/errors.ts';
import type { Mac } from '../../codec/mac.ts';
import type { LinkEnd } from '../topology.ts';
import { mayCreateNamespaces } from './namespaces.ts';

export interface LabLink {
  readonly ends: readonly [LinkEnd, LinkEnd];
  readonly mtu: number;
  readonly customer?: true;
}

export interface LabNode {
  readonly name: string;
  readonly kind: 'bridge' | 'host' | 'hub' | 'switch';
  readonly namespace: string;
  readonly systemId?: Mac;
  readonly mac?: Mac;
  readonly ipv4?: string;
  readonly ipv6?: string;
  readonly gateway?: readonly string[];
}

export interface LabRecord {
  readonly name: string;
  readonly rootless: boolean;
  readonly nodes: readonly LabNode[];
  readonly links: readonly LabLink[];
}

const NAME = /^\w[\w.-]*$/;

/** Lab and node names become file and namespace names. */
export function checkName(name: string): string {
  if (NAME.test(name)) return name;
  throw new UsageError(`"${name}" cannot name a lab or a node. Use letters, digits, "_", "-" and ".".`);
}

/** What lies here decides which processes get signals, so nobody else may be able to write to it. */
function home(): string {
  const user = process.geteuid?.();
  const path = resolve(process.env.SPBD_LAB_DIR || (mayCreateNamespaces() ? '/run/spbd-lab' : `/tmp/spbd-lab-${user}`));
  mkdirSync(path, { recursive: true, mode: 0o700 });
  const found = lstatSync(path);
  if (!found.isDirectory() || found.uid !== user || found.mode & 0o022) {
    throw new Error(`${path} must be a directory that only you can write to. Mend it, or set SPBD_LAB_DIR to another.`);
  }
  return path;
}

export const labDirectory = (name: string): string => join(home(), checkName(name));

const recordFile = (name: string): string => join(labDirectory(name), '.lab.json');

export function deployedLabs(): string[] {
  return readdirSync(home())
    .filter((name) => NAME.test(name) && existsSync(recordFile(name)))
    .sort();
}

export function readRecord(name: string): LabRecord | undefined {
  return existsSync(recordFile(name)) ? (JSON.parse(readFileSync(recordFile(name), 'utf8')) as LabRecord) : undefined;
}

/** Also returns on `signal`. A new lab of the same name is another: it cannot get the inode that is held open here. */
export async function untilDestroyed(name: string, signal: AbortSignal): Promise<void> {
  const directory = labDirectory(name);
  const held = openSync(directory, 'r');
  const { ino } = fstatSync(held);
  while (!signal.aborted && lstatSync(directory, { throwIfNoEntry: false })?.ino === ino) await sleep(200);
  closeSync(held);
}

/** Claims the lab's name. The directory appears with its record in it or not at all, and only for one claimant. */
export function writeRecord(record: LabRecord): void {
  const draft = join(home(), `.draft-${process.pid}`);
  mkdirSync(draft, { recursive: true });
  writeFileSync(join(draft, '.lab.json'), JSON.stringify(record, null, 2));
  try {
    renameSync(draft, labDirectory(record.name));
  } catch (error) {
    rmSync(draft, { recursive: true });
    if ((error as NodeJS.ErrnoException).code !== 'ENOTEMPTY') throw error;
    throw new Error(`${labDirectory(record.name)} is in use. Give this lab another name with --name.`, {
      cause: error,
    });
  }
}
