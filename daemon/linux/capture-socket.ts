/** A socket of its own that hears all that crosses an interface, both ways, whoever forwards it. */
import { pushTag, TAG_LENGTH } from '../../codec/ethernet.ts';
import { Frame } from '../../codec/frame.ts';
import {
  addressOf,
  closeSocket,
  Errno,
  libc,
  MSG_TRUNC,
  setPointer,
  SystemError,
  type Watch,
  watchSocket,
} from './libc.ts';
import { findInterface } from './netlink.ts';
import { boundIndex, ignoreOutgoing, openCaptureSocket, takeQueueDrops } from './packet-socket.ts';

const LONGEST_FRAME = 65_535;
/** Forwarding has its turn after this many. */
const FRAMES_PER_TURN = 64;

/** Offsets in 32-bit words: a struct mmsghdr, its iovec, and then the control messages, in the kernel's order. */
const Word = {
  ...{ vector: 4, vectorLength: 6, control: 8, controlLength: 10, length: 14 },
  ...{ base: 16, baseLength: 18 },
  ...{ timestamp: 20, seconds: 24, microseconds: 26 },
  ...{ status: 32, tag: 36, end: 38 },
};
const TP_STATUS_VLAN_VALID = 0x10;

/** The frame lasts only for the call, and may be cut short of `length`. `time` is in milliseconds since 1970. */
export type CaptureListener = (frame: Buffer, length: number, time: number) => void;

export class CaptureSocket {
  private readonly fd: number;
  private readonly watch: Watch;
  private readonly bytes = Buffer.alloc(TAG_LENGTH + LONGEST_FRAME);
  private readonly words = new Uint32Array(new ArrayBuffer(4 * Word.end));
  private closed = false;

  constructor(
    name: string,
    private readonly listener: CaptureListener,
  ) {
    const { words } = this;
    setPointer(words, Word.vector, addressOf(words) + 4 * Word.base);
    words[Word.vectorLength] = 1;
    setPointer(words, Word.control, addressOf(words) + 4 * Word.timestamp);
    setPointer(words, Word.base, addressOf(this.bytes) + TAG_LENGTH);
    words[Word.baseLength] = LONGEST_FRAME;
    const link = findInterface(name);
    if (link === undefined) throw new SystemError(`find the interface ${name}`, Errno.ENODEV);
    this.fd = openCaptureSocket(link.index);
    // An error means that the interface is down. Frames come again when it is up.
    this.watch = watchSocket(
      this.fd,
      () => this.read(),
      () => {},
    );
  }

  /** False once the interface has been deleted. */
  get attached(): boolean {
    return boundIndex(this.fd) > 0;
  }

  ignoreOutgoing(): void {
    ignoreOutgoing(this.fd);
  }

  /** Frames that the kernel had no room for since the last call. */
  takeMissed(): number {
    return takeQueueDrops(this.fd);
  }

  /** Hands on the frames that wait, up to `most`. */
  read(most = FRAMES_PER_TURN): void {
    const { words, bytes } = this;
    const address = addressOf(words);
    for (let count = 0; count < most && !this.closed; count++) {
      words[Word.controlLength] = 4 * (Word.end - Word.timestamp);
      if (libc.recvmmsg(this.fd, address, 1, MSG_TRUNC, 0) < 1) return;
      let length = words[Word.length];
      const frame = new Frame(bytes, TAG_LENGTH, TAG_LENGTH + Math.min(length, LONGEST_FRAME));
      if (words[Word.status] & TP_STATUS_VLAN_VALID) {
        pushTag(frame, words[Word.tag] >>> 16, words[Word.tag] & 0xffff);
        length += TAG_LENGTH;
      }
      this.listener(frame.view(), length, words[Word.seconds] * 1000 + words[Word.microseconds] / 1000);
    }
  }

  close(): void {
    this.closed = true;
    this.watch.close();
    closeSocket(this.fd);
  }
}
