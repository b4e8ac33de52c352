/** What a process leaves to the image that replaces it. One version writes it and another reads it. */
import { close, closeSync, writeSync } from 'node:fs';
import { promisify } from 'node:util';
import { closeOnExec, readMemoryFile, replaceProcess, writeMemoryFile } from '../linux/exec.ts';
import type { RuntimeHandover } from '../runtime/handover.ts';
import type { Restarted } from './shapes.ts';

/** Goes up when a successor could misread what an older version leaves. A field that may be absent needs no new one. */
export const FORMAT = 1;

const VARIABLE = 'SPBD_HANDOVER_FD';

export interface Inheritance {
  readonly version: string;
  /** By CLOCK_MONOTONIC, in milliseconds. */
  readonly leftAt: number;
  /** Holds the lock on the state directory. */
  readonly lock: number;
  /** The connection on which the restart was asked for. */
  readonly asker: number | undefined;
  /** When it was asked for, by which a client knows the outcome for its own. */
  readonly askedAt?: string;
  /** The ports' sockets, which keep the interfaces promiscuous until the successor has its own. */
  readonly sockets: readonly number[];
  readonly runtime: RuntimeHandover;
}

export const monotonicNow = (): number => Number(process.hrtime.bigint()) / 1e6;

/** As this process was started. Links in the script's path are followed anew, so it names what is installed now. */
export const ownCommand = (): string[] => [process.execPath, ...process.execArgv, ...process.argv.slice(1)];

const descriptorsOf = ({ lock, asker, sockets }: Inheritance): number[] => [
  lock,
  ...(asker === undefined ? [] : [asker]),
  ...sockets,
];

/** `file` is a memory file. */
export function bequeath(file: number, inheritance: Inheritance): never {
  writeMemoryFile(file, JSON.stringify(inheritance));
  replaceProcess(ownCommand(), { ...process.env, [VARIABLE]: String(file) }, [file, ...descriptorsOf(inheritance)]);
}

/** Undefined after an ordinary start. */
export function takeInheritance(): Inheritance | undefined {
  const file = process.env[VARIABLE];
  if (file === undefined) return undefined;
  delete process.env[VARIABLE];
  const inheritance = JSON.parse(readMemoryFile(Number(file))) as Inheritance;
  closeSync(Number(file));
  descriptorsOf(inheritance).forEach(closeOnExec);
  return inheritance;
}

/** Answers the request that the predecessor took, and lets go of its sockets. */
export function settleInheritance({ asker, sockets }: Inheritance, answer: Restarted): void {
  if (asker !== undefined) {
    const body = JSON.stringify(answer);
    const head = 'HTTP/1.1 200 OK\r\nconnection: close\r\ncontent-type: application/json';
    try {
      writeSync(asker, `${head}\r\ncontent-length: ${Buffer.byteLength(body)}\r\n\r\n${body}`);
    } catch {
      // Whoever asked has not waited.
    }
    closeSync(asker);
  }
  // One by one: each takes an RCU grace period, and together they would hold every thread of the pool.
  void sockets.reduce((earlier, fd) => earlier.then(() => promisify(close)(fd)), Promise.resolve()).catch(() => {});
}
