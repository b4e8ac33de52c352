/**
 * A packet socket's mapped receive ring (TPACKET_V2), from which small frames are read with no system call. A frame
 * that does not fit a slot waits whole in the socket's ordinary queue, and its slot keeps its place in the order.
 */
import type { Frame } from '../../codec/frame.ts';
import type { Port } from '../../forwarding/port.ts';
import { arena, ARENA_ADDRESS, RING_AREA, RING_SIZE, RINGS } from './arena.ts';
import { BATCH, deliverAt, deliverRead, readBatch, startBatch } from './batch.ts';
import { check, errno, Errno, libc } from './libc.ts';
import { requestRing } from './packet-socket.ts';

/** The kernel puts a frame 76 bytes in, which leaves HEADROOM and room for a tag clear of the status word. */
const SLOT = 256;
export const LONGEST_IN_RING = SLOT - 76;
const SLOTS = RING_SIZE / SLOT;

/** Offsets in 32-bit words in struct tpacket2_hdr. */
const Header = { status: 0, length: 1, captured: 2, start: 3, tag: 6 };
const Status = { kernel: 0, user: 1, copy: 2 };

const PROT_READ_WRITE = 3;
const Mapping = { ring: 0x11, anonymous: 0x32 };

const words = new Int32Array(arena.buffer, arena.byteOffset, arena.length >> 2);
/** Offsets in the arena. */
const vacant = Array.from({ length: RINGS }, (_, index) => RING_AREA + index * RING_SIZE);

export class ReceiveRing {
  private next = 0;

  private constructor(
    private readonly fd: number,
    private readonly offset: number,
  ) {}

  /** Gives the socket a ring, unless all are in use or the kernel has no memory for one. */
  static async open(fd: number): Promise<ReceiveRing | undefined> {
    const offset = vacant.pop();
    if (offset === undefined) return undefined;
    if (!(await requestRing(fd, RING_SIZE, SLOT))) return void vacant.push(offset);
    const ring = new ReceiveRing(fd, offset);
    try {
      check(libc.mmap(ARENA_ADDRESS + offset, RING_SIZE, PROT_READ_WRITE, Mapping.ring, fd, 0), 'map a receive ring');
    } catch (error) {
      ring.close();
      throw error;
    }
    return ring;
  }

  /** Plain memory takes the ring's place, so the arena never has a hole. */
  close(): void {
    const address = ARENA_ADDRESS + this.offset;
    check(libc.mmap(address, RING_SIZE, PROT_READ_WRITE, Mapping.anonymous, -1, 0), 'unmap a receive ring');
    vacant.push(this.offset);
  }

  /** As `receiveBatch`. */
  receive(port: Port, deliver: (frame: Frame) => void): number {
    let count = 0;
    let large = 0;
    for (; count < BATCH; count++) {
      const status = Atomics.load(words, this.headerAt(count) + Header.status);
      if ((status & Status.user) === 0) break;
      if (status & Status.copy) large++;
    }
    const read = large > 0 ? readBatch(this.fd, large) : 0;
    // The error of a port that went down is reported once, ahead of frames that are still there.
    if (read < 0 && errno() === Errno.ENETDOWN) return 0;
    startBatch();
    let taken = 0;
    let done = 0;
    for (; done < count; done++) {
      const header = this.headerAt(done);
      const status = words[header + Header.status];
      const length = words[header + Header.length];
      if (status & Status.copy) {
        if (taken === read) break;
        if (read < 0) port.countDrop('bad-offload');
        else deliverRead(taken++, port, deliver);
      } else if (words[header + Header.captured] < length) port.countDrop('receive-overflow');
      else {
        const start = 4 * header + (words[header + Header.start] & 0xffff);
        deliverAt(start, start + length, status, words[header + Header.tag], port, deliver);
      }
      Atomics.store(words, header + Header.status, Status.kernel);
    }
    this.next = (this.next + done) % SLOTS;
    return done;
  }

  private headerAt(ahead: number): number {
    return (this.offset + ((this.next + ahead) % SLOTS) * SLOT) >> 2;
  }
}
