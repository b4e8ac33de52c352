import type { Frame } from '../../codec/frame.ts';
import type { Port } from '../../forwarding/port.ts';
import type { Duration, Instant } from '../../forwarding/time.ts';
import { BATCH, countReceiveError, receiveBatch, sendFailure, SendQueue } from './batch.ts';
import { attachFilter, CONTROL_FRAMES, DATA_FRAMES, type Filter } from './filters.ts';
import { closeSocket, errno, libc, watchSocket, type Watch } from './libc.ts';
import { boundIndex, joinEveryAddress, markSender, openReceiver, openSender, takeQueueDrops } from './packet-socket.ts';

/** No batch of data is begun after this long in one turn of the event loop. Control frames and timers come next. */
const TURN: Duration = 1;

export interface FrameSink {
  /** The frame is as the wire would show it, has HEADROOM, and lasts only for this call. Must not throw. */
  receive(port: Port, frame: Frame, now: Instant): void;
  /** Called after a run of frames. */
  received(): void;
}

/** The kernel datapath. It takes the frames of each port that is open, so no socket listens there. */
export interface SocketObserver {
  opened(port: Port, ifindex: number): void;
  closing(port: Port): void;
}

interface Receiver {
  readonly fd: number;
  readonly port: Port;
  readonly watch: Watch;
  /** Delivers one batch, sends what that led to, and returns the batch's size. */
  serve(): number;
}

interface Sockets {
  readonly descriptors: readonly number[];
  readonly receivers: readonly Receiver[];
  readonly queue: SendQueue;
  readonly controlSender: number;
}

/** Moves frames between ports and the kernel. Ports may be attached and detached at any time between batches. */
export class PacketIo {
  /** By port ID. */
  private readonly sockets: (Sockets | undefined)[] = [];
  /** Data sockets with input, in the order in which they will be served. */
  private readonly ready = new Set<Receiver>();
  private turn: NodeJS.Immediate | undefined;

  constructor(
    private readonly sink: FrameSink,
    private readonly clock: () => Instant,
    private readonly observer?: SocketObserver,
  ) {}

  /** Opens the port on the interface with this index. On failure nothing stays open. */
  attach(port: Port, index: number): void {
    this.detach(port);
    const descriptors: number[] = [];
    const keep = (fd: number): number => {
      descriptors.push(fd);
      return fd;
    };
    try {
      const isBackbone = port.kind === 'backbone';
      const dataSender = keep(openSender(index, 'data'));
      const controlSender = keep(openSender(index, 'control'));
      if (!isBackbone) [dataSender, controlSender].forEach(markSender);
      joinEveryAddress(controlSender, index);
      const receivers: Receiver[] = [];
      if (this.observer === undefined) {
        const data = keep(openReceiver(index, isBackbone ? DATA_FRAMES : undefined));
        const control = isBackbone ? keep(openReceiver(index, CONTROL_FRAMES)) : undefined;
        receivers.push(this.listen(data, port, (receiver) => this.queueData(receiver)));
        if (control !== undefined)
          receivers.push(this.listen(control, port, (receiver) => this.serveControl(receiver)));
      }
      this.sockets[port.id] = { descriptors, receivers, controlSender, queue: new SendQueue(dataSender, port) };
      this.observer?.opened(port, index);
    } catch (error) {
      descriptors.forEach(closeSocket);
      throw error;
    }
  }

  detach(port: Port): void {
    const sockets = this.sockets[port.id];
    if (!sockets) return;
    this.flush();
    this.observer?.closing(port);
    this.sockets[port.id] = undefined;
    for (const receiver of sockets.receivers) {
      countQueueDrops(receiver);
      receiver.watch.close();
      this.ready.delete(receiver);
    }
    sockets.descriptors.forEach(closeSocket);
  }

  filterData(port: Port, filter: Filter): void {
    const receiver = this.sockets[port.id]?.receivers[0];
    if (receiver) attachFilter(receiver.fd, filter);
  }

  filterControl(port: Port, filter: Filter): void {
    const receiver = this.sockets[port.id]?.receivers[1];
    if (receiver) attachFilter(receiver.fd, filter);
  }

  /** Asks the kernel, since an interface can be replaced by another that has the same index. */
  isAttached(port: Port, index: number): boolean {
    const sockets = this.sockets[port.id];
    return sockets !== undefined && boundIndex(sockets.controlSender) === index;
  }

  /** Copies the frame into the port's queue. A caller other than the sink must `flush` afterwards. */
  send(port: Port, frame: Frame): void {
    const sockets = this.sockets[port.id];
    if (sockets) sockets.queue.add(frame);
    else port.countDrop('port-down');
  }

  /** Sends at once, through a socket whose buffer data cannot fill. */
  sendControl(port: Port, frame: Frame): void {
    const sockets = this.sockets[port.id];
    if (!sockets) port.countDrop('port-down');
    else if (libc.send(sockets.controlSender, frame.view(), frame.length, 0) < 0) port.countDrop(sendFailure(errno()));
  }

  flush(): void {
    SendQueue.flushAll();
  }

  /** Adds the frames that the kernel could not queue for us to the ports' counters. */
  collectDrops(): void {
    for (const sockets of this.sockets) sockets?.receivers.forEach(countQueueDrops);
  }

  private listen(fd: number, port: Port, onReadable: (receiver: Receiver) => void): Receiver {
    let now: Instant;
    const deliver = (frame: Frame): void => this.sink.receive(port, frame, now);
    const receiver: Receiver = {
      fd,
      port,
      serve: () => {
        now = this.clock();
        const count = receiveBatch(fd, port, deliver);
        this.flush();
        return count;
      },
      watch: watchSocket(
        fd,
        () => onReadable(receiver),
        (error) => countReceiveError(port, error),
      ),
    };
    return receiver;
  }

  private serveControl(receiver: Receiver): void {
    receiver.serve();
    this.sink.received();
  }

  /** Data waits until the event loop has polled every socket, by when the control sockets have been served. */
  private queueData(receiver: Receiver): void {
    this.ready.add(receiver);
    this.turn ??= setImmediate(this.serveData);
  }

  private readonly serveData = (): void => {
    this.turn = undefined;
    const deadline = this.clock() + TURN;
    // A socket that may hold more goes to the back of the line. Those left waiting are first in the next turn.
    for (const receiver of this.ready) {
      this.ready.delete(receiver);
      if (receiver.serve() === BATCH) this.ready.add(receiver);
      if (this.clock() >= deadline) break;
    }
    if (this.ready.size > 0) this.turn = setImmediate(this.serveData);
    this.sink.received();
  };
}

function countQueueDrops({ fd, port }: Receiver): void {
  const drops = takeQueueDrops(fd);
  if (drops > 0) port.countDrop('receive-overflow', drops);
}
