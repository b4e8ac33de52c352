import { Readable } from 'node:stream';
import type { CaptureRequest } from '../../bridge/diagnosis-shapes.ts';
import { pcapHeader, pcapRecord } from '../../codec/capture/pcap.ts';
import { seconds } from '../../forwarding/time.ts';
import { CaptureSocket } from './capture-socket.ts';

/** Bytes that may wait for a slow reader. Further frames are missed, so that forwarding never waits. */
const BACKLOG = 4 << 20;
/** About as many small frames as the socket can hold. */
const LAST_FRAMES = 10_000;
const WATCH_INTERVAL = seconds(1);

export type CaptureEnd = 'count' | 'duration' | 'stopped' | 'port-gone';

/** What crosses a port, as a stream in the pcap format. */
export class Capture extends Readable {
  frames = 0;
  missed = 0;
  ending: CaptureEnd | undefined;
  private readonly socket: CaptureSocket;
  private readonly timers: NodeJS.Timeout[];
  /** The records of this turn of the event loop, which leave as one chunk. */
  private records: Buffer[] = [];
  private recordBytes = 0;

  constructor(
    private readonly request: CaptureRequest,
    isStillPort: () => boolean,
  ) {
    super();
    this.socket = new CaptureSocket(request.port, (frame, length, time) => this.record(frame, length, time));
    this.timers = [
      setInterval(() => (this.socket.attached && isStillPort()) || this.stop('port-gone'), WATCH_INTERVAL),
    ];
    if (request.duration !== undefined) this.timers.push(setTimeout(() => this.stop('duration'), request.duration));
    this.push(pcapHeader());
  }

  /** Ends the stream after the frames that have been heard so far. */
  stop(ending: CaptureEnd): void {
    this.socket.read(LAST_FRAMES);
    this.finish(ending);
  }

  override _read(): void {}

  override _destroy(error: Error | null, done: (error: Error | null) => void): void {
    this.finish('stopped');
    done(error);
  }

  private record(frame: Buffer, length: number, time: number): void {
    if (this.readableLength + this.recordBytes > BACKLOG) return void this.missed++;
    const record = pcapRecord(frame.subarray(0, this.request.snapLength), time, length);
    if (this.records.push(record) === 1) queueMicrotask(() => this.flush());
    this.recordBytes += record.length;
    if (++this.frames === this.request.count) this.finish('count');
  }

  private flush(): void {
    if (this.records.length > 0) this.push(Buffer.concat(this.records));
    this.records = [];
    this.recordBytes = 0;
  }

  private finish(ending: CaptureEnd): void {
    if (this.ending !== undefined) return;
    this.ending = ending;
    this.missed += this.socket.takeMissed();
    this.socket.close();
    this.timers.forEach(clearTimeout);
    this.flush();
    this.push(null);
  }
}
