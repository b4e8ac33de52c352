import type { Frame } from '../../codec/frame.ts';
import type { Port } from '../../forwarding/port.ts';
import type { Duration, Instant } from '../../forwarding/time.ts';
import { countReceiveError, receiveBatch, sendFailure, SendQueue } from './batch.ts';
import { attachFilter, CONTROL_FRAMES, DATA_FRAMES, type Filter } from './filters.ts';
import { closeSocket, errno, libc, watchSocket, type Watch } from './libc.ts';
import {
  boundIndex,
  countQueueDrops,
  joinEveryAddress,
  markSender,
  openReceiver,
  openSender,
} from './packet-socket.ts';
import { PortQueues, type Queue, type QueueHost } from './port-queues.ts';
import { keysFrom, type ServiceKeys } from './steering.ts';

/** No batch of data is begun after this long in one turn of the event loop. Control frames and timers come next. */
const TURN: Duration = 1;

export interface FrameSink {
  /** The frame is as the wire would show it, has HEADROOM, and lasts only for this call. Must not throw. */
  receive(port: Port, frame: Frame, now: Instant): void;
  /** Called after a run of frames. */
  received(): void;
  /** Without it, each key is a service. */
  serviceKeys?(port: Port, key: number): ServiceKeys;
  problem?(port: Port, message: string): void;
}

/** The kernel datapath. It takes the frames of each port that is open, so no socket listens there. */
export interface SocketObserver {
  opened(port: Port, ifindex: number): void;
  closing(port: Port): void;
}

interface ControlReceiver {
  readonly fd: number;
  readonly watch: Watch;
}

interface Sockets {
  readonly descriptors: readonly number[];
  readonly port: Port;
  readonly data: PortQueues | undefined;
  readonly control: ControlReceiver | undefined;
  readonly queue: SendQueue;
  readonly controlSender: number;
}

/** Moves frames between ports and the kernel. Ports may be attached and detached at any time between batches. */
export class PacketIo {
  /** By port ID. */
  private readonly sockets: (Sockets | undefined)[] = [];
  /** Queues with input, in the order in which they will be served. */
  private readonly ready = new Set<Queue>();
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
      const listens = this.observer === undefined;
      const filter = isBackbone ? DATA_FRAMES : undefined;
      const dataFd = listens ? keep(openReceiver(index, filter)) : undefined;
      const controlFd = listens && isBackbone ? keep(openReceiver(index, CONTROL_FRAMES)) : undefined;
      this.sockets[port.id] = {
        descriptors,
        port,
        data: dataFd === undefined ? undefined : new PortQueues(port, index, dataFd, filter, this.queueHost),
        control: controlFd === undefined ? undefined : this.listenForControl(controlFd, port),
        controlSender,
        queue: new SendQueue(dataSender, port),
      };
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
    sockets.data?.close();
    if (sockets.control) countQueueDrops(sockets.control.fd, port);
    sockets.control?.watch.close();
    sockets.descriptors.forEach(closeSocket);
  }

  get descriptors(): number[] {
    return this.sockets.flatMap((sockets) => sockets?.descriptors ?? []);
  }

  filterData(port: Port, filter: Filter): void {
    this.sockets[port.id]?.data?.setFilter(filter);
  }

  filterControl(port: Port, filter: Filter): void {
    const receiver = this.sockets[port.id]?.control;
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
    for (const sockets of this.sockets) {
      sockets?.data?.review();
      if (sockets?.control) countQueueDrops(sockets.control.fd, sockets.port);
    }
  }

  private listenForControl(fd: number, port: Port): ControlReceiver {
    let now: Instant;
    const deliver = (frame: Frame): void => this.sink.receive(port, frame, now);
    const serve = (): void => {
      now = this.clock();
      receiveBatch(fd, port, deliver);
      this.flush();
      this.sink.received();
    };
    return { fd, watch: watchSocket(fd, serve, (error) => countReceiveError(port, error)) };
  }

  private readonly queueHost: QueueHost = {
    clock: () => this.clock(),
    receive: (port, frame, now) => this.sink.receive(port, frame, now),
    serviceKeys: (port, key) => this.sink.serviceKeys?.(port, key) ?? keysFrom(key, key),
    problem: (port, message) => this.sink.problem?.(port, message),
    // Data waits until the event loop has polled every socket, by when the control sockets have been served.
    readable: (queue) => {
      this.ready.add(queue);
      this.turn ??= setImmediate(this.serveData);
    },
    closed: (queue) => this.ready.delete(queue),
  };

  private readonly serveData = (): void => {
    this.turn = undefined;
    const deadline = this.clock() + TURN;
    // A queue that may hold more goes to the back of the line. Those left waiting are first in the next turn.
    for (const queue of this.ready) {
      this.ready.delete(queue);
      if (queue.serve()) this.ready.add(queue);
      this.flush();
      if (this.clock() >= deadline) break;
    }
    if (this.ready.size > 0) this.turn = setImmediate(this.serveData);
    this.sink.received();
  };
}
