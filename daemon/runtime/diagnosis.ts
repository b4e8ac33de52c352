import { randomUUID } from 'node:crypto';
import type { CaptureRequest, TraceRequest, TraceResult } from '../../bridge/diagnosis-shapes.ts';
import { NotFoundError, UnavailableError } from '../../bridge/errors.ts';
import { explain } from '../../bridge/explain.ts';
import { portNamed } from '../../bridge/names.ts';
import { cfm } from '../../protocols/cfm/index.ts';
import { pathSize } from '../../protocols/cfm/path-size.ts';
import { ping, pingAll, traceroute } from '../../protocols/cfm/probes.ts';
import type * as shapes from '../../protocols/cfm/shapes.ts';
import { Capture } from '../linux/capture.ts';
import { portEndOf } from '../linux/host-pairs.ts';
import type { Runtime } from './runtime.ts';

const MOST_CAPTURES = 4;

interface RunningCapture {
  id: string;
  request: CaptureRequest;
  frames: number;
}

/** The tools that tell where a frame goes, on a running bridge. */
export class Diagnosis {
  private readonly captures = new Map<string, { request: CaptureRequest; capture: Capture }>();

  constructor(private readonly runtime: Runtime) {}

  trace(request: TraceRequest): TraceResult {
    return explain(this.runtime.bridge, request, this.runtime.now());
  }

  ping(request: shapes.PingRequest): Promise<shapes.PingResult> {
    return new Promise((done) => this.runtime.act((bridge, now) => ping(bridge.protocols.of(cfm), request, now, done)));
  }

  pingAll(request: shapes.PingAllRequest): Promise<shapes.PingAllResult> {
    return new Promise((done) =>
      this.runtime.act((bridge, now) => pingAll(bridge.protocols.of(cfm), request, now, done)),
    );
  }

  pathSize(request: shapes.PingRequest): Promise<shapes.PathSizeResult> {
    return new Promise((done) =>
      this.runtime.act((bridge, now) => pathSize(bridge.protocols.of(cfm), request, now, done)),
    );
  }

  traceroute(request: shapes.TracerouteRequest): Promise<shapes.TracerouteResult> {
    return new Promise((done) =>
      this.runtime.act((bridge, now) => traceroute(bridge.protocols.of(cfm), request, now, done)),
    );
  }

  /** The caller reads the capture to its end, or destroys it. */
  startCapture(request: CaptureRequest): { id: string; capture: Capture } {
    const { bridge, events } = this.runtime;
    const { name, link, ofHost } = portNamed(bridge, request.port);
    if (link === undefined) throw new UnavailableError(`There is no interface ${name} at present.`);
    if (this.captures.size >= MOST_CAPTURES) {
      throw new UnavailableError(`${MOST_CAPTURES} captures are running already. End one first.`);
    }
    const id = randomUUID();
    const capture = new Capture({ ...request, port: ofHost ? portEndOf(name) : name }, () => bridge.ports.has(name));
    this.captures.set(id, { request, capture });
    capture.once('close', () => this.captures.delete(id));
    events.add({ level: 'info', kind: 'capture-started', port: name, message: `A capture of ${name} has started.` });
    return { id, capture };
  }

  runningCaptures(): RunningCapture[] {
    return [...this.captures.keys()].map((id) => this.describeCapture(id));
  }

  describeCapture(id: string): RunningCapture {
    const { request, capture } = this.running(id);
    return { id, request, frames: capture.frames };
  }

  stopCapture(id: string): void {
    this.running(id).capture.stop('stopped');
  }

  private running(id: string): { request: CaptureRequest; capture: Capture } {
    const found = this.captures.get(id);
    if (found === undefined) throw new NotFoundError('No such capture is running.');
    return found;
  }
}
