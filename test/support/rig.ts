/**
 * Bare network namespaces, for what a lab cannot hold: other switches, and interfaces that come and go. A namespace has
 * no name. It lasts as long as a process that reads a pipe from this one, so even a crash leaves nothing behind.
 */
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { getJson } from '../../daemon/client.ts';
import { TOOL_PATH } from '../../lab/netns/processes.ts';
import { run, SPBD } from './cli.ts';

export const TOOLS = { ...process.env, PATH: TOOL_PATH };

export const needsRoot = { skip: process.getuid() === 0 || process.env.CI ? false : 'bare namespaces need root' };

/** Calls `attempt` until it neither throws nor returns something false. */
export async function until(attempt, limit = 30_000) {
  for (const deadline = performance.now() + limit; ; await sleep(50)) {
    try {
      const result = await attempt();
      if (result) return result;
      throw new Error(`this never held: ${attempt}`);
    } catch (error) {
      if (performance.now() > deadline) throw error;
    }
  }
}

export class Rig {
  directory = mkdtempSync(join(tmpdir(), 'spbd-rig-'));
  children = [];
  nextIndex = 100;

  /** The child is killed if this process dies. Its stderr gathers in `log`; `ended` gives its status or signal. */
  start(command, variables = {}) {
    const child = spawn('setpriv', ['--pdeathsig', 'KILL', ...command], { env: { ...TOOLS, ...variables } });
    child.log = '';
    child.stderr.on('data', (text) => (child.log = (child.log + text).slice(-100_000)));
    child.ended = once(child, 'close').then(([status, signal]) => status ?? signal);
    this.children.push(child);
    return child;
  }

  /** IPv6 is off unless asked for, so that the namespace sends nothing of its own accord. */
  async namespace({ ipv6 = false } = {}) {
    const quiet = `echo ${ipv6 ? 0 : 1} > /proc/sys/net/ipv6/conf/default/disable_ipv6`;
    const holder = this.start(['unshare', '--net', 'sh', '-c', `${quiet}; echo ready; exec cat`]);
    const ready = await Promise.race([once(holder.stdout, 'data'), holder.ended.then(() => false)]);
    if (!ready) throw new Error(`cannot make a network namespace: ${holder.log}`);
    return new Namespace(this, holder.pid);
  }

  /** Both ends are left down. Their indexes differ, or the kernel would delay carrier events. */
  async cable(near, nearPort, far, farPort, mtu = 1500) {
    const end = (name) => `name ${name} index ${this.nextIndex++} mtu ${mtu}`;
    await near.ip(`link add ${end(nearPort)} type veth peer ${end(farPort)} netns ${far.pid}`);
  }

  async close() {
    for (const child of this.children) child.kill('SIGKILL');
    for (const child of this.children) child.stdout.resume();
    await Promise.all(this.children.map((child) => child.ended));
    rmSync(this.directory, { recursive: true, force: true });
  }
}

class Namespace {
  constructor(rig, pid) {
    this.rig = rig;
    this.pid = pid;
    this.enter = ['nsenter', `--net=/proc/${pid}/ns/net`];
  }

  /** Returns the output, or throws if the command fails. */
  async exec(command, variables = {}) {
    const [program, ...args] = [...this.enter, ...command];
    const { status, stdout, stderr } = await run(program, args, { env: { ...TOOLS, ...variables } });
    if (status !== 0) throw new Error(`${command.join(' ')} ended with ${status}: ${stderr || stdout}`);
    return stdout;
  }

  async ip(...commands) {
    for (const command of commands) await this.exec(['ip', ...command.split(' ')]);
  }

  start(command, variables) {
    return this.rig.start([...this.enter, ...command], variables);
  }

  /** Starts `spbd run`. The child also has `stateDir`, and `show(table)`. */
  spbd(config, variables = {}) {
    const stateDir = mkdtempSync(join(this.rig.directory, 'spbd-'));
    const file = join(stateDir, 'spbd.json');
    writeFileSync(file, JSON.stringify({ datapath: process.env.SPBD_TEST_DATAPATH, ...config }));
    const daemon = this.start([process.execPath, SPBD, 'run', '--config', file, '--state-dir', stateDir], variables);
    return Object.assign(daemon, { stateDir, show: (table) => getJson({ stateDir }, `/api/v1/${table}`) });
  }

  framesReceived(port) {
    const lines = readFileSync(`/proc/${this.pid}/net/dev`, 'utf8').split('\n');
    return Number(lines.map((line) => line.trim().split(/[:\s]+/)).find(([name]) => name === port)[2]);
  }
}
