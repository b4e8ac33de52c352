import { EtherType, popTag } from '../../../codec/ethernet.ts';
import type { Frame } from '../../../codec/frame.ts';
import type { Mac } from '../../../codec/mac.ts';
import { Queue } from '../../../forwarding/kernel/layouts.ts';
import type { Duration, Instant } from '../../../forwarding/time.ts';
import { BATCH, receiveBatch } from '../batch.ts';
import { DISCARD, KEEP, markedFrames } from '../filters.ts';
import { closeSocket, watchSocket, type Watch } from '../libc.ts';
import { InterfaceMonitor } from '../netlink.ts';
import { openReceiver, takeQueueDrops } from '../packet-socket.ts';
import { raiseSlowDevice, removeSlowDevice, slowDeviceNames } from './slow-device.ts';

/** No batch of data is begun after this long in one turn of the event loop. Control frames and timers come next. */
const TURN: Duration = 1;
/** More frames than a socket's buffer holds. */
const MOST_QUEUED = 16_384;

export interface SlowPathReader {
  /** A frame that the program has left to us, as it came in on the port with that slot. Must not throw. */
  frame(portSlot: number, frame: Frame, now: Instant): void;
  /** A copy of a frame that the program has sent into the backbone for the service with that slot. */
  notice(serviceSlot: number, frame: Frame, now: Instant): void;
  /** Called after a run of frames. */
  done(): void;
  /** The device has been made again, or cannot be. */
  changed(problem: string | undefined): void;
}

interface Socket {
  readonly fd: number;
  readonly watch: Watch;
}

/** Reads what the program sends to the daemon: control frames at once, then the fair queue, and the bulk queue last. */
export class SlowPath {
  /** The index of the interface that the program redirects to. */
  inlet = 0;
  private outlet = 0;
  private sockets: Socket[] = [];
  private turn: NodeJS.Immediate | undefined;
  private now: Instant = 0;
  private lost = 0;
  private readonly monitor: InterfaceMonitor;

  constructor(
    private readonly systemId: Mac,
    private readonly reader: SlowPathReader,
    private readonly clock: () => Instant,
  ) {
    this.raise();
    const names = Object.values(slowDeviceNames(systemId));
    const isSound = (): boolean => names.every((name) => this.monitor.get(name)?.enabled);
    this.monitor = new InterfaceMonitor(
      (name) => names.includes(name) && !isSound() && this.repair(),
      (name) => names.includes(name) && this.repair(),
    );
  }

  /** Frames that found their queue full since the last call. */
  takeLost(): number {
    const lost = this.sockets.reduce((sum, { fd }) => sum + takeQueueDrops(fd), this.lost);
    this.lost = 0;
    return lost;
  }

  /** Reads all that waits now, even if more keeps coming. */
  drain(): void {
    for (const { fd } of this.sockets)
      for (let read = 0; read < MOST_QUEUED && this.serve(fd) === BATCH;) read += BATCH;
    this.reader.done();
  }

  close(): void {
    this.monitor.close();
    this.closeSockets();
    removeSlowDevice(this.inlet);
  }

  /** Somebody has deleted the pair, set it down or removed its filter. */
  private repair(): void {
    try {
      this.raise();
      this.reader.changed(undefined);
    } catch (error) {
      this.reader.changed((error as Error).message);
    }
  }

  private raise(): void {
    const { inlet, outlet } = raiseSlowDevice(this.systemId);
    this.inlet = inlet;
    if (outlet === this.outlet) return;
    this.closeSockets();
    for (const mark of [Queue.control, Queue.fair, Queue.bulk]) {
      const fd = openReceiver(outlet, markedFrames(mark, KEEP, DISCARD));
      const onReadable =
        mark === Queue.control ? () => this.serveControl(fd) : () => void (this.turn ??= setImmediate(this.serveData));
      this.sockets.push({ fd, watch: watchSocket(fd, onReadable, () => {}) });
    }
    this.outlet = outlet;
  }

  private closeSockets(): void {
    clearImmediate(this.turn);
    this.turn = undefined;
    for (const { fd, watch } of this.sockets.splice(0)) {
      watch.close();
      closeSocket(fd);
    }
  }

  private serveControl(fd: number): void {
    this.serve(fd);
    this.reader.done();
  }

  /** What is left after a turn makes its socket readable again. */
  private readonly serveData = (): void => {
    this.turn = undefined;
    const [, fair, bulk] = this.sockets;
    const deadline = this.clock() + TURN;
    while ((this.serve(fair.fd) === BATCH || this.serve(bulk.fd) === BATCH) && this.clock() < deadline);
    this.reader.done();
  };

  private serve(fd: number): number {
    this.now = this.clock();
    return receiveBatch(fd, this.unreadable, this.deliver);
  }

  private readonly unreadable = { countDrop: (): void => void this.lost++ };

  /** The outer tag is the program's, and says what the frame is about. */
  private readonly deliver = (frame: Frame): void => {
    const type = frame.u16(12);
    const slot = frame.u16(14);
    popTag(frame);
    if (type === EtherType.cTag) this.reader.frame(slot, frame, this.now);
    else this.reader.notice(slot, frame, this.now);
  };
}
