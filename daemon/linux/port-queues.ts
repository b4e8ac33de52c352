/**
 * The queues in which a port's data frames wait for the daemon. A quiet port has one socket for all its services. When
 * that falls behind, the service that fills it is steered to a socket of its own, so that it overflows no queue but its
 * own. The sockets form a fanout group, in which the kernel gives each frame to exactly one, even during a change.
 */
import { close } from 'node:fs';
import type { Frame } from '../../codec/frame.ts';
import type { Port } from '../../forwarding/port.ts';
import { seconds, type Duration, type Instant } from '../../forwarding/time.ts';
import { BATCH, countReceiveError, receiveBatch } from './batch.ts';
import { attachFilter, DISCARD, everyFrame, incomingOnly, KEEP, type Filter } from './filters.ts';
import { watchSocket, type Watch } from './libc.ts';
import { countQueueDrops, foundFanout, joinFanout, openRingReceiver, steerFanout } from './packet-socket.ts';
import { LONGEST_IN_RING, ReceiveRing } from './ring.ts';
import { keyOf, steeringProgram, type KeyRange, type ServiceKeys } from './steering.ts';

/** So many full batches in a row are a backlog. The shared socket has room for some 160. */
const BACKLOG = 4;
/** No socket holds more batches than this. */
const DEEPEST = 256;
/** Of a sampled batch, the part that earns a service its own queue. */
const LEAST_SHARE = 1 / 8;
/** A frame that is too long for a ring costs more with one. So many in a sampled batch must fit for a ring to pay. */
const LEAST_SHORT = BATCH / 4;
const MOST_QUEUES = 16;
const SAMPLE_INTERVAL: Duration = 10;
/** A queue that has kept up for this long may be given to another service, if the port can have no more. */
const CALM = seconds(1);
const SILENCE = seconds(10);
const RETRY = seconds(60);

export interface Queue {
  /** Delivers one batch, and returns whether there may be more. */
  serve(): boolean;
}

export interface QueueHost {
  clock(): Instant;
  receive(port: Port, frame: Frame, now: Instant): void;
  serviceKeys(port: Port, key: number): ServiceKeys;
  readable(queue: Queue): void;
  closed(queue: Queue): void;
  problem(port: Port, message: string): void;
}

interface OwnQueue extends Queue {
  readonly fd: number;
  readonly ring: ReceiveRing | undefined;
  watch: Watch | undefined;
  keys: readonly KeyRange[];
  /** At most so many batches of the shared socket hold earlier frames of the service, which must leave first. */
  behind: number;
  heardAt: Instant;
  fullAt: Instant;
}

export class PortQueues {
  private readonly shared: Queue = { serve: () => this.serveShared() };
  private readonly watch: Watch;
  /** In the order of the fanout group, where the shared socket comes first. So only the last may ever leave. */
  private readonly own: OwnQueue[] = [];
  private group: number | undefined;
  private now: Instant = 0;
  private fullBatches = 0;
  private sampleAt: Instant = 0;
  /** The kernel takes milliseconds over a change, so it is made off the event loop, and one at a time. */
  private change: Promise<void> | undefined;
  private closed = false;

  /** `fd` is the shared socket, which has `filter` and stays the caller's to close. */
  constructor(
    private readonly port: Port,
    private readonly index: number,
    private readonly fd: number,
    private filter: Filter | undefined,
    private readonly host: QueueHost,
  ) {
    this.watch = this.listen(fd, this.shared);
  }

  setFilter(filter: Filter | undefined): void {
    this.filter = filter;
    for (const { fd } of [{ fd: this.fd }, ...this.own]) attachFilter(fd, this.memberFilter());
  }

  /** Counts the frames that found a queue full, and gives up a queue that has fallen silent. */
  review(): void {
    this.countDrops();
    const last = this.own.at(-1);
    if (last && !this.change && this.host.clock() - last.heardAt > SILENCE) this.begin(this.retire(last));
  }

  close(): void {
    this.countDrops();
    this.closed = true;
    this.watch.close();
    this.host.closed(this.shared);
    for (const queue of this.own) this.stopServing(queue);
    // A change may still be using a descriptor, whose number must not pass to another socket meanwhile.
    void Promise.resolve(this.change).then(() => this.own.splice(0).map(release));
  }

  private countDrops(): void {
    countQueueDrops(this.fd, this.port);
    for (const { fd } of this.own) countQueueDrops(fd, this.port);
  }

  /** Before Linux 6.2 a fanout group hears outgoing frames, whatever its sockets have asked for. */
  private memberFilter(): Filter {
    return incomingOnly(this.filter ?? everyFrame(KEEP));
  }

  private listen(fd: number, queue: Queue): Watch {
    return watchSocket(
      fd,
      () => this.host.readable(queue),
      (error) => countReceiveError(this.port, error),
    );
  }

  private readonly deliver = (frame: Frame): void => this.host.receive(this.port, frame, this.now);

  private serveShared(): boolean {
    this.now = this.host.clock();
    const isDue = this.fullBatches >= BACKLOG && this.now >= this.sampleAt && !this.change;
    const isFull = (isDue ? this.serveAndSample() : receiveBatch(this.fd, this.port, this.deliver)) === BATCH;
    this.fullBatches = isFull ? this.fullBatches + 1 : 0;
    for (const queue of this.own) queue.behind = isFull ? Math.max(0, queue.behind - 1) : 0;
    return isFull;
  }

  private serveOwn(queue: OwnQueue): boolean {
    if (queue.behind > 0) {
      this.serveShared();
      return true;
    }
    const { port, deliver } = this;
    this.now = this.host.clock();
    const count = queue.ring ? queue.ring.receive(port, deliver) : receiveBatch(queue.fd, port, deliver);
    if (count > 0) queue.heardAt = this.now;
    if (count === BATCH) queue.fullAt = this.now;
    return count === BATCH;
  }

  private serveAndSample(): number {
    this.sampleAt = this.now + SAMPLE_INTERVAL;
    const frames = new Map<number, number>();
    let short = 0;
    const count = receiveBatch(this.fd, this.port, (frame) => {
      if (frame.length <= LONGEST_IN_RING) short++;
      const key = keyOf(this.port.kind, frame);
      frames.set(key, (frames.get(key) ?? 0) + 1);
      this.deliver(frame);
    });
    const busiest = this.busiestOf(frames);
    if (busiest) this.begin(this.separate(busiest.ranges(), short >= LEAST_SHORT));
    return count;
  }

  /** Takes the number of frames by key. Those of a service that has its queue are from before it had, and are left out. */
  private busiestOf(frames: ReadonlyMap<number, number>): ServiceKeys | undefined {
    const byOwner = new Map<unknown, number>();
    let most = 0;
    let total = 0;
    let busiest: ServiceKeys | undefined;
    for (const [key, count] of frames) {
      total += count;
      if (this.own.some(({ keys }) => keys.some(({ first, last }) => key >= first && key <= last))) continue;
      const service = this.host.serviceKeys(this.port, key);
      const sum = (byOwner.get(service.owner) ?? 0) + count;
      byOwner.set(service.owner, sum);
      if (sum > most) [most, busiest] = [sum, service];
    }
    return most >= LEAST_SHARE * total ? busiest : undefined;
  }

  private begin(change: Promise<void>): void {
    this.change = change
      .catch((error: Error) => {
        this.sampleAt = this.host.clock() + RETRY;
        if (this.closed) return;
        this.host.problem(this.port, `A busy service has no queue of its own, and may delay others: ${error.message}.`);
      })
      .finally(() => (this.change = undefined));
  }

  private async separate(keys: readonly KeyRange[], wantsRing: boolean): Promise<void> {
    const silent = this.own.find(({ heardAt }) => this.now - heardAt > SILENCE);
    const queue = silent ?? (this.own.length < MOST_QUEUES ? await this.addQueue(wantsRing) : this.calmest());
    if (this.closed) return;
    const now = this.host.clock();
    queue.keys = now - queue.fullAt > CALM ? keys : [...queue.keys, ...keys];
    queue.heardAt = queue.fullAt = now;
    queue.watch?.close();
    queue.watch = undefined;
    try {
      await this.steer();
    } finally {
      queue.behind = DEEPEST;
      if (!this.closed) queue.watch = this.listen(queue.fd, queue);
    }
  }

  private calmest(): OwnQueue {
    return this.own.reduce((calmest, queue) => (queue.fullAt < calmest.fullAt ? queue : calmest));
  }

  private async addQueue(wantsRing: boolean): Promise<OwnQueue> {
    let ring: ReceiveRing | undefined;
    // Until it is in the group, the socket would get copies of the shared one's frames.
    const fd = await openRingReceiver(this.index, everyFrame(DISCARD), async (fd) => {
      if (wantsRing) ring = await ReceiveRing.open(fd);
    }).catch((error: unknown) => {
      ring?.close();
      throw error;
    });
    const serve = (): boolean => this.serveOwn(queue);
    const queue: OwnQueue = { fd, ring, serve, watch: undefined, keys: [], behind: 0, heardAt: 0, fullAt: -Infinity };
    try {
      if (this.closed) throw new Error('the port has closed');
      if (this.group === undefined) attachFilter(this.fd, this.memberFilter());
      joinFanout(fd, (this.group ??= foundFanout(this.fd)));
      attachFilter(fd, this.memberFilter());
    } catch (error) {
      await release(queue);
      throw error;
    }
    this.own.push(queue);
    return queue;
  }

  private async retire(queue: OwnQueue): Promise<void> {
    queue.keys = [];
    await this.steer();
    if (this.closed) return;
    // A frame may have slipped in. The queue then stays for now, to be served as usual.
    if (queue.serve() || this.host.clock() - queue.heardAt < SILENCE) return this.host.readable(queue);
    this.stopServing(queue);
    this.own.pop();
    await release(queue);
  }

  private steer(): Promise<void> {
    const keys = this.own.map((queue) => queue.keys);
    return steerFanout(this.own[0].fd, steeringProgram(this.port.kind, keys));
  }

  private stopServing(queue: OwnQueue): void {
    queue.watch?.close();
    queue.watch = undefined;
    this.host.closed(queue);
  }
}

/** Resolves once the socket has left its group. */
function release({ fd, ring }: OwnQueue): Promise<void> {
  ring?.close();
  return new Promise((resolve) => close(fd, () => resolve()));
}
