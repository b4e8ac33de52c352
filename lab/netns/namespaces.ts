/** Where a lab's network namespaces live: on the machine itself, or, without root, inside a user namespace. */
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { Capability, hasCapability } from '../../daemon/linux/capabilities.ts';
import { Background, runTool, type CommandLine } from './processes.ts';

export interface Namespaces {
  create(names: readonly string[]): Promise<void>;
  /** Runs `ip` commands from outside, where every namespace can be named. */
  ip(commands: readonly string[]): Promise<void>;
  /** The words that, put before a command, run it in a namespace under the same process ID. */
  enter(name: string): CommandLine;
  /** The path by which any process of the lab can open a namespace. It does not exist once that is gone. */
  fileOf(name: string): string;
  /** Takes the links with it. Namespaces that are already gone are no error. */
  remove(names: readonly string[]): Promise<void>;
}

/** Root in a container often lacks these, and is then no better off than any user. */
export function mayCreateNamespaces(): boolean {
  return process.geteuid?.() === 0 && [Capability.netAdmin, Capability.sysAdmin].every(hasCapability);
}

export const namespaceExists = (name: string): boolean => existsSync(`/run/netns/${name}`);

export const ipBatch = (commands: readonly string[]): string => commands.map((command) => `${command}\n`).join('');

/** Ordinary named namespaces, which `ip netns list` shows. */
export class MachineNamespaces implements Namespaces {
  create(names: readonly string[]): Promise<void> {
    return this.ip(names.map((name) => `netns add ${name}`));
  }

  async ip(commands: readonly string[]): Promise<void> {
    if (commands.length > 0) await runTool(['ip', '-batch', '-'], ipBatch(commands));
  }

  enter(name: string): CommandLine {
    return ['ip', 'netns', 'exec', name];
  }

  fileOf(name: string): string {
    return `/run/netns/${name}`;
  }

  remove(names: readonly string[]): Promise<void> {
    return this.ip(names.filter(namespaceExists).map((name) => `netns delete ${name}`));
  }
}

/** `ip netns` needs a /run/netns that it may write to. Covering all of /run is the last resort. */
const KEEPER_SCRIPT = `
  if [ -d /run/netns ]; then mount -n -t tmpfs lab /run/netns; else mount -n -t tmpfs lab /run; fi &&
  echo ready && exec sleep infinity`;

/** Namespaces mounted where only one sleeping process, the keeper, sees them. They go when it goes. */
export class UserNamespaces implements Namespaces {
  private readonly keeper: Background;

  constructor(labDirectory: string) {
    this.keeper = new Background(join(labDirectory, '.keeper'));
  }

  async create(names: readonly string[]): Promise<void> {
    await this.keeper.start(['unshare', '--user', '--map-root-user', '--mount', '--net', 'sh', '-c', KEEPER_SCRIPT]);
    while (!this.keeper.lastWords().endsWith('ready')) {
      if (this.keeper.pid === undefined) {
        throw new Error(
          `Without root a lab needs a user namespace, and this machine refuses one (${this.keeper.lastWords()}). ` +
            'Run the command as root, with CAP_SYS_ADMIN and CAP_NET_ADMIN, or allow unprivileged user namespaces.',
        );
      }
      await sleep(10);
    }
    await this.ip(names.map((name) => `netns add ${name}`));
  }

  async ip(commands: readonly string[]): Promise<void> {
    await runTool([...this.join({ mount: 'ns/mnt', net: 'ns/net' }), 'ip', '-batch', '-'], ipBatch(commands));
  }

  // Not `ip netns exec`: it mounts a fresh /sys, which the kernel refuses a user namespace inside most containers.
  enter(name: string): CommandLine {
    return this.join({ net: `root/run/netns/${name}` });
  }

  fileOf(name: string): string {
    return `/proc/${this.keeper.pid ?? 0}/root/run/netns/${name}`;
  }

  remove(): Promise<void> {
    return this.keeper.stop('SIGKILL');
  }

  /** Takes each kind of namespace with its file under the keeper's /proc directory. */
  private join(files: Record<string, string>): CommandLine {
    const pid = this.keeper.pid;
    if (pid === undefined)
      throw new Error('The namespaces of this lab are gone. Run "spbd lab destroy" and deploy it again.');
    const namespaces = Object.entries({ user: 'ns/user', ...files }).map(
      ([kind, file]) => `--${kind}=/proc/${pid}/${file}`,
    );
    return ['nsenter', ...namespaces, '--preserve-credentials', '--'];
  }
}
