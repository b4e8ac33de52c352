/** Processes that outlive the command that started them, and the short ones that build a lab. */
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { closeSync, existsSync, openSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';

export type CommandLine = readonly string[];

const GRACE_MS = 5000;

/**
 * An ordinary user's PATH often lacks the directories that hold `ip` and `ethtool`, and sudo's that of Node.
 * SPBD_TOOL_PATH takes the place of all this.
 */
export const TOOL_PATH =
  process.env.SPBD_TOOL_PATH ?? `${process.env.PATH ?? '/usr/bin:/bin'}:/usr/sbin:/sbin:${dirname(process.execPath)}`;

const PACKAGES: Record<string, string> = {
  ip: 'iproute2',
  tc: 'iproute2',
  unshare: 'util-linux',
  nsenter: 'util-linux',
};

export function cannotRun(program: string, error: NodeJS.ErrnoException): Error {
  if (error.code !== 'ENOENT') return error;
  return new Error(`The lab needs "${program}", which is not installed. Install ${PACKAGES[program] ?? 'it'}.`);
}

/** Runs a tool to its end and returns its output. Ctrl-C does not reach it, so no step is left half done. */
export function runTool([program, ...args]: CommandLine, input = ''): Promise<string> {
  return new Promise((resolve, reject) => {
    const child = spawn(program, args, { detached: true, env: { ...process.env, PATH: TOOL_PATH, LC_ALL: 'C' } });
    let output = '';
    let errors = '';
    child.stdout.on('data', (chunk) => (output += chunk));
    child.stderr.on('data', (chunk) => (errors += chunk));
    // A tool that quits before reading its input says why in its exit status.
    child.stdin.on('error', () => {}).end(input);
    child.on('error', (error) => reject(cannotRun(program, error)));
    child.on('close', (status) => {
      if (status === 0) resolve(output);
      else reject(new Error(`${program} failed: ${errors.trim() || output.trim() || `exit status ${status}`}`));
    });
  });
}

/** The fields of /proc/PID/stat from the third on. The second, a name in brackets, may hold anything. */
export function statusOf(pid: number): string[] {
  const stat = readFileSync(`/proc/${pid}/stat`, 'utf8');
  return stat.slice(stat.lastIndexOf(')') + 2).split(' ');
}

/** One that has just ended is no error. */
export function signalProcess(pid: number, signal: string): void {
  try {
    process.kill(pid, signal);
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== 'ESRCH') throw error;
  }
}

/** A process ID is reused, but never with the same start time in the same boot. Undefined once it has ended. */
function identity(pid: number): string | undefined {
  try {
    // proc(5): the state is field 3, the threads 20 and the start time 22.
    const fields = statusOf(pid);
    const boot = readFileSync('/proc/sys/kernel/random/boot_id', 'utf8').trim();
    // The first thread may be a zombie while another still closes the files, and with them gives up the locks.
    const hasEnded = fields[0] === 'Z' && Number(fields[17]) <= 1;
    return hasEnded ? undefined : `${pid} ${fields[19]} ${boot}`;
  } catch {
    return undefined;
  }
}

/** A background process, known by the files `STEM.pid` and `STEM.log`. */
export class Background {
  private readonly pidFile: string;
  readonly logFile: string;

  constructor(stem: string) {
    this.pidFile = `${stem}.pid`;
    this.logFile = `${stem}.log`;
  }

  /** Undefined unless the very process that `start` made is still running. */
  get pid(): number | undefined {
    if (!existsSync(this.pidFile)) return undefined;
    const recorded = readFileSync(this.pidFile, 'utf8').trim();
    const pid = Number.parseInt(recorded);
    return identity(pid) === recorded ? pid : undefined;
  }

  async start([program, ...args]: CommandLine): Promise<void> {
    const log = openSync(this.logFile, 'a');
    const env = { ...process.env, PATH: TOOL_PATH };
    const child = spawn(program, args, { detached: true, stdio: ['ignore', log, log], cwd: '/', env });
    if (child.pid !== undefined) writeFileSync(this.pidFile, `${identity(child.pid) ?? ''}\n`);
    closeSync(log);
    child.unref();
    await once(child, 'spawn').catch((error) => Promise.reject(cannotRun(program, error)));
  }

  /** Returns when the process is gone. One that ignores SIGTERM is killed. */
  async stop(signal: 'SIGTERM' | 'SIGKILL'): Promise<void> {
    for (const next of [signal, 'SIGKILL']) {
      const pid = this.pid;
      if (pid === undefined) return;
      signalProcess(pid, next);
      const deadline = performance.now() + GRACE_MS;
      while (this.pid !== undefined && performance.now() < deadline) await sleep(10);
    }
    if (this.pid !== undefined) throw new Error(`Process ${this.pid} survives SIGKILL. Try again when it has ended.`);
  }

  lastWords(): string {
    return existsSync(this.logFile) ? readFileSync(this.logFile, 'utf8').trim().split('\n').slice(-5).join('\n') : '';
  }
}
