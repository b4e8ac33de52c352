/** nftables by netlink: tables of ours in the netdev family, and the host's own ingress chains. */
import { check, errno, Errno, growBuffer, libc, SystemError, type Watch, watchSocket } from './libc.ts';
import { closeSocket, SOCK_CLOEXEC, SOCK_NONBLOCK, SOCK_RAW } from './libc.ts';
import { AF_NETLINK, attributesOf, eachAttribute, messages, textOf } from './netlink.ts';
import { attribute, text, words, type Hook } from './tc.ts';

/** Expressions, of which each must hold for the next to run. */
export type Rule = readonly Buffer[];
export type Chains = Readonly<Record<Hook, readonly Rule[]>>;

export type HostFamily = 'inet' | 'arp';

/** On a hook of the host's own stack, ahead of its connection tracking. */
export interface HostChain {
  readonly name: string;
  readonly hook: number;
  readonly rules: readonly Rule[];
}

export interface IngressChain {
  /** As `nft list chain` takes it. */
  readonly name: string;
  covers(device: string): boolean;
}

const NETLINK_NETFILTER = 12;
const SUBSYSTEM = 10;
const EVENT_GROUP = 1 << 6;
const Family = { inet: 1, arp: 3, netdev: 5 } as const;
const Control = { error: 2, done: 3, begin: 16, end: 17 } as const;
const Type = { newTable: 0, getTable: 1, deleteTable: 2, newChain: 3, getChain: 4, newRule: 6, getRule: 7 } as const;
const Flag = { request: 0x1, dump: 0x300, create: 0x400, append: 0x800 } as const;
/** Every kind of message names its table in the same attribute. */
const TABLE = 1;
const Table = { flags: 2, dormant: 1, owner: 2, persist: 4 } as const;
const Chain = { name: 3, hook: 4, policy: 5, type: 7 } as const;
const HookAttribute = { number: 1, priority: 2, device: 3, devices: 4, prefix: 2 } as const;
const RuleAttribute = { chain: 2, expressions: 4, element: 1 } as const;
const HOOK_NUMBERS = { ingress: 0, egress: 1 } as const;
const INGRESS_HOOKS = { netdev: 0, inet: 5 } as const;
const LAST_PRIORITY = 0x7fffffff;
const EARLY_PRIORITY = -500;
const POLICY_DROP = 0;
const NESTED = 0x8000;
/** The size of struct nfgenmsg. */
const HEADER = 4;
const PREFIX = 'spbd-';

export const nested = (type: number, ...parts: Buffer[]): Buffer => attribute(type | NESTED, ...parts);
export const number = (type: number, value: number): Buffer => attribute(type, words(value).swap32());
const string = (type: number, value: string): Buffer => attribute(type, text(value));

function message(type: number, flags: number, family: number, ...parts: Buffer[]): Buffer {
  const body = Buffer.concat([Buffer.of(family, 0, 0, SUBSYSTEM), ...parts]);
  return Buffer.concat([words(16 + body.length, type | ((Flag.request | flags) << 16), 0, 0), body]);
}

/** Makes a message about one of our tables. */
type Command = (type: number, flags: number, ...parts: Buffer[]) => Buffer;

const commandFor =
  (family: keyof typeof Family, name: string): Command =>
  (type, flags, ...parts) =>
    message((SUBSYSTEM << 8) | type, flags, Family[family], string(TABLE, PREFIX + name), ...parts);

/** Making the table first lets the deletion succeed where there was none. */
const clearing = (command: Command): Buffer[] => [command(Type.newTable, Flag.create), command(Type.deleteTable, 0)];

function chain(command: Command, { name, hook, rules }: HostChain, device?: string): Buffer[] {
  if (rules.length === 0) return [];
  const place = nested(
    Chain.hook,
    number(HookAttribute.number, hook),
    number(HookAttribute.priority, device === undefined ? EARLY_PRIORITY : LAST_PRIORITY),
    ...(device === undefined ? [] : [string(HookAttribute.device, device)]),
  );
  const add = (rule: Rule): Buffer => {
    const expressions = nested(RuleAttribute.expressions, ...rule.map((each) => nested(RuleAttribute.element, each)));
    return command(Type.newRule, Flag.create | Flag.append, string(RuleAttribute.chain, name), expressions);
  };
  return [
    command(Type.newChain, Flag.create, string(Chain.name, name), place, string(Chain.type, 'filter')),
    ...rules.map(add),
  ];
}

const open = (): number =>
  check(libc.socket(AF_NETLINK, SOCK_RAW | SOCK_CLOEXEC | SOCK_NONBLOCK, NETLINK_NETFILTER), 'reach nftables');

/** One socket makes every request: it owns our tables, and to close one after a change waits for an RCU grace period. */
export class Nftables {
  private readonly fd = open();
  private readonly events = open();
  private readonly watch: Watch;
  private readonly datagram = Buffer.alloc(64 << 10);
  /** From Linux 6.9 a table can be safe from `nft flush ruleset` while we run, and still outlast us. */
  private mayOwn = true;

  /** `onChange` follows any change of the ruleset, ours too. */
  constructor(onChange: () => void) {
    const address = words(AF_NETLINK, 0, EVENT_GROUP);
    try {
      check(libc.bind(this.events, address, address.length), 'follow nftables');
    } catch (error) {
      [this.fd, this.events].forEach(closeSocket);
      throw error;
    }
    growBuffer(this.fd, 'send', 4 << 20);
    const changed = (): void => {
      while (this.receive(this.events) >= 0 || errno() === Errno.ENOBUFS);
      onChange();
    };
    this.watch = watchSocket(this.events, changed, changed);
  }

  /** Replaces the device's table in one step. Its chains come after all of the host's. */
  put(device: string, chains: Chains): void {
    const command = commandFor('netdev', device);
    const on = (name: Hook): Buffer[] =>
      chain(command, { name, hook: HOOK_NUMBERS[name], rules: chains[name] }, device);
    this.replace(command, [...on('ingress'), ...on('egress')]);
  }

  putForHost(family: HostFamily, table: string, chains: readonly HostChain[]): void {
    const command = commandFor(family, table);
    this.replace(
      command,
      chains.flatMap((each) => chain(command, each)),
    );
  }

  private replace(command: Command, chains: readonly Buffer[]): void {
    if (chains.length === 0) return this.commit(clearing(command));
    const commitWith = (flags: number): void =>
      this.commit([...clearing(command), command(Type.newTable, Flag.create, number(Table.flags, flags)), ...chains]);
    try {
      commitWith(this.mayOwn ? Table.owner | Table.persist : 0);
    } catch (error) {
      if (!this.mayOwn || !(error instanceof SystemError)) throw error;
      commitWith(0);
      this.mayOwn = false;
    }
  }

  remove(device: string): void {
    this.commit(clearing(commandFor('netdev', device)));
  }

  /** Those that have a table of ours, or of another bridge's. */
  devices(): string[] {
    const names = this.dump(Type.getTable, Family.netdev).map((table) => textOf(table.get(TABLE))!);
    return names.flatMap((name) => (name.startsWith(PREFIX) ? name.slice(PREFIX.length) : []));
  }

  countRules(table: string, family: keyof typeof Family = 'netdev'): number {
    return this.dump(Type.getRule, Family[family], string(TABLE, PREFIX + table)).length;
  }

  /** Those of the host's that can do something to a frame. */
  ingressChains(): IngressChain[] {
    return (['netdev', 'inet'] as const).flatMap((family) => {
      const dormant = this.dump(Type.getTable, Family[family])
        .filter((table) => table.get(Table.flags)!.readUInt32BE(0) & Table.dormant)
        .map((table) => textOf(table.get(TABLE)));
      return this.dump(Type.getChain, Family[family]).flatMap((found) => {
        const [table, name] = [textOf(found.get(TABLE))!, textOf(found.get(Chain.name))!];
        const hook = attributesOf(found.get(Chain.hook) ?? Buffer.alloc(0), 0);
        if (hook.get(HookAttribute.number)?.readUInt32BE(0) !== INGRESS_HOOKS[family]) return [];
        if (table.startsWith(PREFIX) || dormant.includes(table)) return [];
        const acts =
          found.get(Chain.policy)?.readUInt32BE(0) === POLICY_DROP ||
          this.dump(Type.getRule, Family[family], string(TABLE, table), string(RuleAttribute.chain, name)).length > 0;
        return acts ? { name: `${family} ${table} ${name}`, covers: (device: string) => covers(hook, device) } : [];
      });
    });
  }

  close(): void {
    this.watch.close();
    [this.fd, this.events].forEach(closeSocket);
  }

  /** The kernel answers during our call, and only to refuse. */
  private commit(commands: Buffer[]): void {
    const action = 'set nftables rules';
    const batch = Buffer.concat([message(Control.begin, 0, 0), ...commands, message(Control.end, 0, 0)]);
    check(libc.send(this.fd, batch, batch.length, 0), action);
    let refusal = 0;
    for (let length; (length = this.receive(this.fd)) >= 0 || errno() === Errno.ENOBUFS;)
      for (const { body } of messages(length, this.datagram)) refusal ||= -body.readInt32LE(0);
    if (refusal) throw new SystemError(action, refusal);
  }

  private dump(type: number, family: number, ...filter: Buffer[]): Map<number, Buffer>[] {
    const action = 'list the nftables rules';
    const request = message((SUBSYSTEM << 8) | type, Flag.dump, family, ...filter);
    check(libc.send(this.fd, request, request.length, 0), action);
    const found: Map<number, Buffer>[] = [];
    for (;;) {
      for (const { type, body } of messages(check(this.receive(this.fd), action), this.datagram)) {
        if (type === Control.done) return found;
        if (type === Control.error) throw new SystemError(action, -body.readInt32LE(0));
        found.push(attributesOf(Buffer.from(body), HEADER));
      }
    }
  }

  private receive(fd: number): number {
    return libc.recv(fd, this.datagram, this.datagram.length, 0);
  }
}

function covers(hook: Map<number, Buffer>, device: string): boolean {
  const devices = [...eachAttribute(hook.get(HookAttribute.devices) ?? Buffer.alloc(0), 0)];
  return (
    textOf(hook.get(HookAttribute.device)) === device ||
    devices.some(([type, name]) =>
      type === HookAttribute.prefix ? device.startsWith(textOf(name)!) : device === textOf(name),
    )
  );
}
