/**
 * The thread that sends and awaits continuity checks. It has its own sockets, heap and event loop, so nothing that the
 * daemon does can make it late. Keep its imports few: each is loaded a second time.
 */
import { parentPort } from 'node:worker_threads';
import type { Duration, Instant } from '../../forwarding/time.ts';
import { Monitor, type State } from '../../protocols/continuity/monitor.ts';
import { libc, watchSocket, type Watch } from '../linux/libc.ts';
import { Receipt, type Order, type Report } from './messages.ts';
import { Precedence } from './precedence.ts';

/** What `openReceiver` puts before each frame. */
const VIRTIO_HEADER = 10;
/** Frames read from one socket in one turn, so that a flood on one port leaves time for the others. */
const BATCH = 32;
/** Counters are reported so often, and a change of state at once. */
const REPORT_INTERVAL: Duration = 500;

interface Watched {
  readonly id: number;
  readonly monitor: Monitor;
  readonly receiver: number;
  readonly watch: Watch;
  readonly receipt: Int32Array;
  reported?: { readonly state: State; readonly at: Instant };
}

const daemon = parentPort!;
const watched = new Map<number, Watched>();
const precedence = new Precedence();
const buffer = Buffer.alloc(256);
let timer: NodeJS.Timeout | undefined;
let timerAt: Instant = Infinity;

function drain({ monitor, receiver }: Watched): void {
  for (let count = 0; count < BATCH; count++) {
    const length = libc.recv(receiver, buffer, buffer.length, 0);
    if (length < 0) return;
    const now = performance.now();
    precedence.countFrame(watched.size, now);
    monitor.receive(buffer.subarray(VIRTIO_HEADER, length), now);
  }
}

function report(entry: Watched, now: Instant): void {
  const { id, monitor, reported, receipt } = entry;
  const isNews = reported?.state !== monitor.state;
  if (!isNews && now - reported.at < REPORT_INTERVAL) return;
  const last = isNews ? Atomics.exchange(receipt, 0, Receipt.awaited) : Atomics.load(receipt, 0);
  if (last !== Receipt.read) return;
  Atomics.store(receipt, 0, Receipt.unread);
  entry.reported = { state: monitor.state, at: now };
  daemon.postMessage({ id, status: monitor.status(now) } satisfies Report);
}

function serve(): void {
  let wakeAt = Infinity;
  for (const entry of watched.values()) {
    // Read before the socket is, so that whatever had arrived by then counts, however long we are held up in between.
    const now = performance.now();
    if (entry.monitor.wakeAt <= now) {
      drain(entry);
      entry.monitor.run(now);
    }
    report(entry, now);
    wakeAt = Math.min(wakeAt, entry.monitor.wakeAt);
  }
  if (wakeAt >= timerAt) return;
  clearTimeout(timer);
  timerAt = wakeAt;
  timer = setTimeout(ring, Math.ceil(wakeAt - performance.now()));
}

function ring(): void {
  timerAt = Infinity;
  serve();
}

function open({ id, settings, receiver, sender, receipt }: Order & { type: 'watch' }): void {
  // A frame that cannot be sent is the neighbor's to miss.
  const monitor = new Monitor(settings, (frame) => libc.send(sender, frame, frame.length, 0), performance.now());
  const onReadable = (): void => {
    drain(watched.get(id)!);
    serve();
  };
  watched.set(id, { id, monitor, receiver, watch: watchSocket(receiver, onReadable, serve), receipt });
}

function obey(order: Exclude<Order, { type: 'end' }>): void {
  const entry = watched.get(order.id);
  if (entry === undefined) return order.type === 'watch' ? open(order) : undefined;
  if (order.type === 'watch') entry.monitor.revise(order.settings, performance.now());
  else if (order.type === 'disarm') entry.monitor.disarm(performance.now());
  else if (order.type === 'release') {
    entry.monitor.sayFarewell();
    entry.watch.close();
    watched.delete(order.id);
    daemon.postMessage({ id: order.id } satisfies Report);
  }
}

daemon.on('message', (order: Order) => {
  if (order.type !== 'end') {
    obey(order);
    return serve();
  }
  Atomics.store(order.done, 0, 1);
  Atomics.notify(order.done, 0);
  clearTimeout(timer);
  daemon.close();
});
