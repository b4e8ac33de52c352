/** Runs the commands under a host's `exec`, and ends what they leave running. */
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { closeSync, existsSync, mkdirSync, openSync, readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { printable } from '../../codec/text.ts';
import { cannotRun, signalProcess, statusOf, type CommandLine } from './processes.ts';

/** In the environment of every command, with the lab's directory. */
const BRAND = 'SPBD_STARTED_BY_LAB';
const GRACE_MS = 2000;
const KILL_PATIENCE_MS = 5000;
const LINES_SHOWN = 20;

export interface Host {
  readonly name: string;
  readonly labDirectory: string;
  /** The words that run a command inside it. */
  readonly enter: CommandLine;
  readonly environment: NodeJS.ProcessEnv;
}

export interface CommandOptions {
  /** Where the commands run. */
  readonly directory: string;
  readonly signal: AbortSignal;
  /** For each command. */
  readonly commandSeconds: number;
}

const logOf = (labDirectory: string, host: string): string => join(labDirectory, host, 'exec.log');

export const ranCommands = (labDirectory: string, host: string): boolean => existsSync(logOf(labDirectory, host));

/** Output goes to a file, as what a command leaves running would keep a pipe open, and die of its closing. */
export async function runInHost(host: Host, command: string, options: CommandOptions): Promise<void> {
  const { directory, signal, commandSeconds } = options;
  const logFile = logOf(host.labDirectory, host.name);
  mkdirSync(join(host.labDirectory, host.name), { recursive: true });
  const log = openSync(logFile, 'a');
  const start = statSync(logFile).size;
  const [program, ...args] = [...host.enter, 'sh', '-c', command];
  const env = { ...host.environment, [BRAND]: host.labDirectory };
  const child = spawn(program, args, { detached: true, stdio: ['ignore', log, log], cwd: directory, env });
  closeSync(log);
  const ending = await Promise.race([
    once(child, 'exit', { signal }).catch((error) => Promise.reject(signal.reason ?? cannotRun(program, error))),
    sleep(Math.min(commandSeconds * 1000, 2 ** 31 - 1), undefined, { ref: false }),
  ]);
  if (ending?.[0] === 0) return;
  const fault = ending
    ? `failed with ${ending[1] ?? `exit status ${ending[0]}`}.`
    : `has not ended after ${commandSeconds} s. Put "&" after a command that is to go on, or raise --timeout.`;
  const output = readFileSync(logFile).subarray(start).toString().split('\n').filter(Boolean).slice(-LINES_SHOWN);
  throw new Error([`In ${host.name}, "${command}" ${fault}`, ...output].map(printable).join('\n  '));
}

function namespaceAt(file: string): string {
  const { dev, ino } = statSync(file);
  return `${dev}:${ino}`;
}

/**
 * A daemon may clear its environment, so whatever runs in one of the namespaces counts too, unless it has a terminal
 * and is thus somebody's shell.
 */
function leftovers(labDirectory: string, namespaces: readonly string[]): number[] {
  return readdirSync('/proc')
    .map(Number)
    .filter((pid) => {
      if (!pid || pid === process.pid) return false;
      try {
        // proc(5): the terminal is field 7.
        if (namespaces.includes(namespaceAt(`/proc/${pid}/ns/net`)) && statusOf(pid)[4] === '0') return true;
        return readFileSync(`/proc/${pid}/environ`, 'utf8').split('\0').includes(`${BRAND}=${labDirectory}`);
      } catch {
        // It has ended, or is another user's.
        return false;
      }
    });
}

/** Takes the files of the namespaces in which commands ran. SIGTERM comes first, as the hosts share the machine's files. */
export async function endLeftovers(labDirectory: string, namespaceFiles: readonly string[]): Promise<void> {
  const namespaces = namespaceFiles.filter((file) => existsSync(file)).map(namespaceAt);
  const began = performance.now();
  const warned = new Set<number>();
  for (let pids; (pids = leftovers(labDirectory, namespaces)).length > 0; await sleep(20)) {
    const waited = performance.now() - began;
    if (waited > GRACE_MS + KILL_PATIENCE_MS)
      throw new Error(`Process ${pids[0]} survives SIGKILL. Try again when it has ended.`);
    for (const pid of pids) {
      if (waited > GRACE_MS) signalProcess(pid, 'SIGKILL');
      else if (!warned.has(pid)) signalProcess(pid, 'SIGTERM');
      warned.add(pid);
    }
  }
}
