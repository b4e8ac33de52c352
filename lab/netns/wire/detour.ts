/** A veth into a node, which brings us the frames that one port sends, and takes them back when they are due. */
import { FineAlarm } from '../../../daemon/linux/fine-alarm.ts';
import { CaptureSocket } from '../../../daemon/linux/capture-socket.ts';
import { BACKBONE_CONTROL } from '../../../daemon/linux/control-frames.ts';
import { turnOffOffloads } from '../../../daemon/linux/kernel/features.ts';
import { libc } from '../../../daemon/linux/libc.ts';
import { openSender } from '../../../daemon/linux/packet-socket.ts';
import type { Impairment } from '../../impairment.ts';
import { ipBatch } from '../namespaces.ts';
import { runTool } from '../processes.ts';
import { Line, type Room } from './line.ts';

/** The link's own veth enforces its MTU. */
const LARGEST_MTU = 65_535;
/** Reading has its turn after this many. */
const FRAMES_PER_TURN = 64;

const isControl = (frame: Buffer): boolean =>
  BACKBONE_CONTROL.some(
    ({ destination: { high, low } }) => frame.readUInt16BE(0) === high && frame.readUInt32BE(2) === low >>> 0,
  );

const ip = (...commands: string[]): Promise<string> => runTool(['ip', '-batch', '-'], ipBatch(commands));

export class Detour {
  private readonly line: Line;
  private readonly alarm = new FineAlarm(() => this.send());
  private readonly sender: number;
  /** Holds memory that the kernel writes to. */
  readonly receiver: CaptureSocket;

  /** Leaves the interface `name` in the namespace that `namespaceFile` stands for, and down. */
  static async into(namespaceFile: string, name: string, room: Room): Promise<Detour> {
    const ours = `${name}-`;
    await ip(`link add name ${ours} mtu ${LARGEST_MTU} type veth peer name ${name} mtu ${LARGEST_MTU}`);
    try {
      // Linux then segments and finishes each frame on its way to us, so that loss and rate meet what a wire would carry.
      turnOffOffloads(libc.ifNameToIndex(name));
      await ip(`link set dev ${ours} up`, `link set dev ${name} netns ${namespaceFile}`);
      return new Detour(ours, room);
    } catch (error) {
      await ip(`link delete dev ${ours}`);
      throw error;
    }
  }

  private constructor(name: string, room: Room) {
    this.line = new Line(room, Math.random);
    this.sender = openSender(libc.ifNameToIndex(name), 'data');
    this.receiver = new CaptureSocket(name, (frame, length) => {
      const wasIdle = this.line.wakeAt === undefined;
      if (length === frame.length) this.line.accept(frame, isControl(frame), performance.now());
      if (wasIdle) this.setAlarm();
    });
    this.receiver.ignoreOutgoing();
  }

  set(impairment: Impairment): void {
    this.line.set(impairment, performance.now());
    this.send();
  }

  private send(): void {
    const now = performance.now();
    for (let count = 0; count < FRAMES_PER_TURN; count++) {
      const frame = this.line.take(now);
      if (frame === undefined) break;
      // What the kernel refuses is lost, as on a wire.
      libc.send(this.sender, frame, frame.length, 0);
    }
    this.setAlarm();
  }

  private setAlarm(): void {
    const { wakeAt } = this.line;
    this.alarm.set(wakeAt === undefined ? undefined : wakeAt - performance.now());
  }
}
