import { ETHERNET_HEADER, EtherType, TAG_LENGTH } from '../codec/ethernet.ts';
import type { Frame } from '../codec/frame.ts';
import type { DropReason } from './drops.ts';
import type { Port } from './port.ts';
import type { Instant } from './time.ts';

/**
 * What becomes of the frame in hand. The forwarding code decides, and tells its context; one kind of context sends and
 * counts, another only takes notes. Since both are driven by the same code, an explanation cannot differ from the deed.
 */
export abstract class ForwardingContext {
  /** The port that the frame came in on. */
  port!: Port;
  now: Instant = 0;
  /** False when the frame is imaginary: nothing may be learned or counted. */
  abstract readonly live: boolean;
  /** Call as `context.explain?.(text)`, which builds no text for real frames. */
  readonly explain: ((step: string) => void) | undefined = undefined;

  send(port: Port, frame: Frame): void {
    const { link } = port;
    if (link === undefined || !port.up) this.drop('port-down', port);
    else if (frame.length > largestFrame(link.mtu, frame.u16(12))) this.drop('too-big', port);
    else this.transmit(port, frame);
  }

  /** The frame's path does not lead through here. On a segment, where all bridges hear it, that is routine. */
  dropStray(reason: DropReason): void {
    this.drop(this.port.lan ? 'filtered' : reason);
  }

  /** The frame is for the bridge itself. */
  keep(): void {}

  /** A drop counts against the ingress port unless another is named. */
  abstract drop(reason: DropReason, port?: Port): void;

  protected abstract transmit(port: Port, frame: Frame): void;
}

/** Linux lets a frame exceed the MTU by one tag, but only if that tag is 0x8100. */
export function largestFrame(mtu: number, outerType: number): number {
  return mtu + ETHERNET_HEADER + (outerType === EtherType.cTag ? TAG_LENGTH : 0);
}

export interface FrameSink {
  send(port: Port, frame: Frame): void;
}

export class LiveContext extends ForwardingContext {
  readonly live = true;

  constructor(private readonly sink: FrameSink) {
    super();
  }

  drop(reason: DropReason, port = this.port): void {
    port.countDrop(reason);
  }

  protected transmit(port: Port, frame: Frame): void {
    port.traffic.txFrames++;
    port.traffic.txBytes += frame.length;
    this.sink.send(port, frame);
  }
}
