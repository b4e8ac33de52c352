/**
 * Impairs a lab's links. A link stays the one veth that it was. Filters on the egress of its ports, where bridges have
 * nothing that forwards, lose the frames of a silent link, and lead those of an impaired one through the wire process.
 */
import { once } from 'node:events';
import { closeSync, existsSync, openSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { connect } from 'node:net';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { isImpaired, UNIMPAIRED, type Impairment } from '../impairment.ts';
import { ipBatch, type Namespaces } from './namespaces.ts';
import { Background, runTool } from './processes.ts';
import type { LabLink, LabRecord } from './registry.ts';
import { READY, type Order } from './wire/orders.ts';

export interface LinkCondition extends Impairment {
  /** It loses every frame, with the carrier up. */
  readonly silent: boolean;
}

const PERFECT: LinkCondition = { ...UNIMPAIRED, silent: false };

const PROGRAM = fileURLToPath(new URL('./wire/main.js', import.meta.url));
const LOCK_EXCLUSIVE_NOW = 2 | 4;

/** Classic BPF that returns a constant. TC_ACT_STOLEN, unlike a drop, tells the sender nothing. */
const STEAL = "bpf direct-action bytecode '1,6 0 0 4'";
const EVERY_FRAME = "bpf bytecode '1,6 0 0 4294967295'";

/** Each filter's place. The host's filters, and the bridge's, come before `leave`, and so meet a frame only once. */
const Place = {
  silence: 'protocol all pref 1 handle 1',
  return: 'protocol all pref 2 handle 800::1',
  leave: 'protocol all pref 65533 handle 1',
};

/** Deleting a filter that is not there is an error, so it is put there first, as one that matches nothing. */
const setFilter = (port: string, place: string, filter: string | false): string[] =>
  filter
    ? [`filter replace dev ${port} egress ${place} ${filter}`]
    : [
        `filter replace dev ${port} egress ${place} bpf bytecode '1,6 0 0 0'`,
        `filter delete dev ${port} egress ${place} bpf`,
      ];

/** A frame comes back by the detour and leaves by its own port, so captures and counters there see it once. */
const detourFilters = (port: string, detour: string): string[] => [
  `qdisc replace dev ${detour} clsact`,
  `filter replace dev ${detour} ingress protocol all pref 1 handle 1 ${EVERY_FRAME} action mirred egress redirect dev ${port}`,
  // u32 wants some bytes to look at, and every frame has those before its network header.
  ...setFilter(port, Place.return, `u32 match u32 0 0 at -4 indev ${detour} classid 1:1`),
];

/** The node's own IPv6 stack must not speak on a detour. */
const RAISE_DETOUR = `
  if cd "/proc/sys/net/ipv6/conf/$0" 2>/dev/null; then echo 1 > disable_ipv6; fi
  ip link set dev "$0" arp off up && exec tc -batch -`;

export class Wires {
  readonly process: Background;
  private readonly socketPath: string;
  private readonly file: string;

  constructor(
    private readonly record: LabRecord,
    private readonly directory: string,
    private readonly namespaces: Namespaces,
  ) {
    this.process = new Background(join(directory, '.wire'));
    this.socketPath = join(directory, '.wire.sock');
    this.file = join(directory, '.links.json');
  }

  /** Of every link, as they are now. */
  conditions(): Map<LabLink, LinkCondition> {
    const stored = existsSync(this.file) ? (JSON.parse(readFileSync(this.file, 'utf8')) as LinkCondition[]) : [];
    return new Map(this.record.links.map((link, index) => [link, stored[index] ?? PERFECT]));
  }

  /** The links that carry nothing because the wire process has ended. */
  broken(): LabLink[] {
    if (this.process.pid !== undefined) return [];
    return [...this.conditions()].flatMap(([link, condition]) => (isImpaired(condition) ? link : []));
  }

  /** Returns when the changes are in force. Mends the `broken` links too. */
  async change(changes: ReadonlyMap<LabLink, Partial<LinkCondition>>): Promise<void> {
    const lock = await this.lock();
    try {
      const conditions = this.conditions();
      const touched = new Set([...changes.keys(), ...this.broken()]);
      const detoured = [...touched].filter(
        (link) => isImpaired(conditions.get(link)!) || isImpaired(changes.get(link) ?? {}),
      );
      for (const [link, change] of changes) conditions.set(link, { ...conditions.get(link)!, ...change });
      await this.order(detoured.flatMap((link) => this.ordersFor(link, conditions.get(link)!)));
      for (const link of touched) await this.setFilters(link, conditions.get(link)!);
      writeFileSync(`${this.file}.new`, JSON.stringify([...conditions.values()]));
      renameSync(`${this.file}.new`, this.file);
    } finally {
      closeSync(lock);
    }
  }

  /** Commands may run at once. Returns the descriptor that holds the lock. */
  private async lock(): Promise<number> {
    const { check, errno, Errno, libc } = await import('../../daemon/linux/libc.ts');
    const fd = openSync(this.directory, 'r');
    while (libc.flock(fd, LOCK_EXCLUSIVE_NOW) < 0) {
      if (errno() !== Errno.EWOULDBLOCK) check(-1, `lock ${this.directory}`);
      await sleep(10);
    }
    return fd;
  }

  private endsOf(link: LabLink): { namespace: string; port: string; detour: string }[] {
    return link.ends.map(({ node, port }, side) => ({
      namespace: this.record.nodes.find(({ name }) => name === node)!.namespace,
      port,
      detour: `lab-wire${2 * this.record.links.indexOf(link) + side}`,
    }));
  }

  private ordersFor(link: LabLink, impairment: Impairment): Order[] {
    return this.endsOf(link).map(({ namespace, detour }) => ({
      detour,
      namespaceFile: this.namespaces.fileOf(namespace),
      impairment,
    }));
  }

  private async setFilters(link: LabLink, condition: LinkCondition): Promise<void> {
    const impaired = isImpaired(condition);
    for (const { namespace, port, detour } of this.endsOf(link)) {
      const commands = [
        `qdisc replace dev ${port} clsact`,
        ...setFilter(port, Place.silence, condition.silent && STEAL),
        ...(impaired ? detourFilters(port, detour) : []),
        ...setFilter(port, Place.leave, impaired && `${EVERY_FRAME} action mirred egress redirect dev ${detour}`),
      ];
      const tc = impaired ? ['sh', '-c', RAISE_DETOUR, detour] : ['tc', '-batch', '-'];
      await runTool([...this.namespaces.enter(namespace), ...tc], ipBatch(commands)).catch((cause: Error) => {
        throw new Error(
          `Cannot put filters on ${port} in ${namespace}. They need a kernel with cls_bpf, cls_u32 and act_mirred, ` +
            `and a port with no ingress qdisc. ${cause.message}`,
          { cause },
        );
      });
    }
  }

  private async order(orders: readonly Order[]): Promise<void> {
    if (orders.length === 0) return;
    if (this.process.pid === undefined) await this.start();
    const socket = connect(this.socketPath);
    await once(socket, 'connect');
    const complaint = await text(socket.end(JSON.stringify(orders)));
    if (complaint || this.process.pid === undefined)
      throw new Error(`The lab's wire process failed: ${complaint || this.process.lastWords()}`);
  }

  private async start(): Promise<void> {
    // Linux takes its time to remove the detours of a process that has ended. Mostly they are gone, and this fails.
    for (const { namespace, detour } of this.broken().flatMap((link) => this.endsOf(link)))
      await runTool([...this.namespaces.enter(namespace), 'ip', 'link', 'delete', 'dev', detour]).catch(() => {});
    rmSync(this.process.logFile, { force: true });
    // By way of a node, to be in the lab's user namespace if it has one.
    const enter = this.namespaces.enter(this.record.nodes[0].namespace);
    await this.process.start([...enter, 'unshare', '--net', process.execPath, PROGRAM, this.socketPath]);
    while (!this.process.lastWords().includes(READY)) {
      if (this.process.pid === undefined)
        throw new Error(`The lab's wire process did not start:\n${this.process.lastWords()}`);
      await sleep(10);
    }
  }
}
