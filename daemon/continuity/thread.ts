/** The daemon's side of the thread for continuity checks, which exists only while some port is checked. */
import { isDeepStrictEqual } from 'node:util';
import { setFlagsFromString } from 'node:v8';
import { Worker } from 'node:worker_threads';
import { CCM_OPCODE } from '../../codec/ccm.ts';
import { EtherType } from '../../codec/ethernet.ts';
import type { Port } from '../../forwarding/port.ts';
import { seconds, type Instant } from '../../forwarding/time.ts';
import type { Checker, Listener } from '../../protocols/continuity/checker.ts';
import { UNCHECKED, type Settings, type Status } from '../../protocols/continuity/monitor.ts';
import { Ancillary, DISCARD, KEEP, Op, type Filter } from '../linux/filters.ts';
import { closeSocket } from '../linux/libc.ts';
import { openReceiver, openSender } from '../linux/packet-socket.ts';
import { Receipt, type Order, type Report, type Sockets } from './messages.ts';

const FAREWELL_WAIT = seconds(1);
const RETRY = seconds(5);

/**
 * A collection waits for any of V8's helper threads that has a share in it, compiles or holds their queue's lock, and on
 * a busy machine one may not run for a second. These keep them out of the thread's way. V8 has flags only for the whole
 * process: the first three hold for the daemon's own heap too.
 */
const WITHOUT_HELPERS = [
  '--no-parallel-scavenge',
  '--no-concurrent-array-buffer-sweeping',
  '--no-concurrent-sweeping',
  '--no-concurrent-recompilation',
  '--no-memory-reducer-for-small-heaps',
];

/** Untagged CCMs. It sees every frame of the port, and is done with a tagged one after two instructions. */
const CHECKS: Filter = [
  [Op.loadU16, 0, 0, Ancillary.tagPresent],
  [Op.jumpEqual, 0, 8, 0],
  [Op.loadU32, 0, 0, 0],
  [Op.jumpEqual, 0, 6, 0x0180c200],
  [Op.loadU16, 0, 0, 12],
  [Op.jumpEqual, 0, 4, EtherType.cfm],
  [Op.loadU16, 0, 0, 14],
  [Op.and, 0, 0, 0xff],
  [Op.jumpEqual, 0, 1, CCM_OPCODE],
  [Op.return, 0, 0, KEEP],
  [Op.return, 0, 0, DISCARD],
];

export interface ThreadHost {
  indexOf(port: Port): number | undefined;
  /** Calls into the bridge. */
  call(action: (now: Instant) => void): void;
  problem(message: string, port?: Port): void;
}

interface Watched extends Sockets {
  readonly id: number;
  readonly port: Port;
  readonly index: number;
  readonly worker: Worker;
  readonly receipt: Int32Array;
}

const sharedWord = (): Int32Array => new Int32Array(new SharedArrayBuffer(Int32Array.BYTES_PER_ELEMENT));

export class ContinuityThread implements Checker {
  private readonly wanted = new Map<Port, Settings>();
  private readonly current = new Map<Port, Watched>();
  /** By ID. Also those that have been released, until the thread has let go of their sockets. */
  private readonly open = new Map<number, Watched>();
  private worker: Worker | undefined;
  private retry: NodeJS.Timeout | undefined;
  private nextId = 0;

  constructor(
    private readonly listener: Listener,
    private readonly host: ThreadHost,
  ) {}

  watch(port: Port, settings: Settings): void {
    const former = this.wanted.get(port);
    this.wanted.set(port, settings);
    const index = this.host.indexOf(port);
    if (this.current.get(port)?.index !== index) this.drop(port);
    // Each order may hold the thread up, so a reload sends none that it need not.
    if (index === undefined || (this.current.has(port) && isDeepStrictEqual(settings, former))) return;
    try {
      const { id, receiver, sender, receipt } = this.current.get(port) ?? this.begin(port, index);
      this.post({ type: 'watch', id, settings, receiver, sender, receipt });
    } catch (error) {
      this.fail((error as Error).message, port);
    }
  }

  /** Another interface may have taken the port's name, with no change of carrier. */
  interfaceChanged(port: Port): void {
    const settings = this.wanted.get(port);
    if (settings && this.current.get(port)?.index !== this.host.indexOf(port)) this.watch(port, settings);
  }

  release(port: Port): void {
    this.wanted.delete(port);
    this.drop(port);
    if (this.wanted.size === 0) this.end();
  }

  releaseAll(): void {
    for (const port of this.wanted.keys()) this.drop(port);
    this.wanted.clear();
    const done = this.end();
    if (done) Atomics.wait(done, 0, 0, FAREWELL_WAIT);
  }

  disarm(port: Port): void {
    const watched = this.current.get(port);
    if (watched) this.post({ type: 'disarm', id: watched.id });
  }

  private post(order: Order): void {
    this.worker?.postMessage(order);
  }

  private begin(port: Port, index: number): Watched {
    const worker = (this.worker ??= this.spawn());
    const receiver = openReceiver(index, CHECKS);
    try {
      const sender = openSender(index, 'control');
      const watched = { id: this.nextId++, port, index, worker, receiver, sender, receipt: sharedWord() };
      this.current.set(port, watched);
      this.open.set(watched.id, watched);
      return watched;
    } catch (error) {
      closeSocket(receiver);
      throw error;
    }
  }

  private drop(port: Port): void {
    const watched = this.current.get(port);
    if (watched) this.post({ type: 'release', id: watched.id });
    this.current.delete(port);
  }

  private end(): Int32Array | undefined {
    if (this.worker === undefined) return undefined;
    const done = sharedWord();
    this.post({ type: 'end', done });
    this.worker = undefined;
    return done;
  }

  private spawn(): Worker {
    for (const flag of WITHOUT_HELPERS) setFlagsFromString(flag);
    // A small young generation keeps both its memory and its pauses small.
    const worker = new Worker(new URL('./worker.js', import.meta.url), {
      resourceLimits: { maxYoungGenerationSizeMb: 2 },
    });
    worker.on('message', (report: Report) => this.hear(report));
    worker.on('error', (error: Error) => this.fail(`their thread has failed: ${error.message}`));
    worker.on('exit', () => this.bury(worker));
    worker.unref();
    return worker;
  }

  private hear({ id, status }: Report): void {
    const watched = this.open.get(id);
    if (watched === undefined) return;
    if (status === undefined) return this.closeSockets(watched);
    if (this.current.get(watched.port) !== watched) return;
    this.tell(watched.port, status);
    if (Atomics.exchange(watched.receipt, 0, Receipt.read) === Receipt.awaited) this.post({ type: 'more', id });
  }

  private tell(port: Port, status: Status): void {
    this.host.call((now) => this.listener(port, status, now));
  }

  /** No port stays blocked on the word of a thread that has gone. */
  private bury(worker: Worker): void {
    if (this.worker === worker) this.worker = undefined;
    for (const watched of this.open.values()) {
      if (watched.worker !== worker) continue;
      this.closeSockets(watched);
      if (this.current.get(watched.port) !== watched) continue;
      this.current.delete(watched.port);
      this.tell(watched.port, UNCHECKED);
    }
  }

  private closeSockets({ id, receiver, sender }: Watched): void {
    this.open.delete(id);
    [receiver, sender].forEach(closeSocket);
  }

  private fail(cause: string, port?: Port): void {
    this.host.problem(`No continuity checks for now, and another try follows: ${cause}.`, port);
    clearTimeout(this.retry);
    this.retry = setTimeout(() => this.wanted.forEach((_, each) => this.interfaceChanged(each)), RETRY).unref();
  }
}
