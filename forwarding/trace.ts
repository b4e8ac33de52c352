import type { Frame } from '../codec/frame.ts';
import type { DropReason } from './drops.ts';
import { ForwardingContext } from './context.ts';
import type { Forwarder } from './forwarder.ts';
import type { Port } from './port.ts';
import type { Instant } from './time.ts';

/** The forwarding context of an imaginary frame. It takes notes, and nothing is sent, learned or counted. */
export class Trace extends ForwardingContext {
  readonly live = false;
  readonly steps: string[] = [];
  readonly sent: { readonly port: Port; readonly frame: Buffer }[] = [];
  readonly drops: { readonly port: Port; readonly reason: DropReason }[] = [];
  /** The frame is for the bridge itself. */
  kept = false;

  override readonly explain = (step: string): void => void this.steps.push(step);

  override keep(): void {
    this.kept = true;
  }

  drop(reason: DropReason, port = this.port): void {
    this.drops.push({ port, reason });
  }

  protected transmit(port: Port, frame: Frame): void {
    this.sent.push({ port, frame: Buffer.from(frame.view()) });
  }
}

/** What would become of the frame, which may be overwritten, if it came in on `port`. */
export function traceFrame(forwarder: Forwarder, port: Port, frame: Frame, now: Instant = Infinity): Trace {
  const trace = new Trace();
  trace.port = port;
  trace.now = now;
  forwarder.forward(frame, trace);
  return trace;
}
