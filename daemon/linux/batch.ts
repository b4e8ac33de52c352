/** Frames cross the kernel's boundary in batches, through the arena. A port adds only its own message headers. */
import { pushTag, TAG_LENGTH } from '../../codec/ethernet.ts';
import { Frame } from '../../codec/frame.ts';
import type { DropReason } from '../../forwarding/drops.ts';
import type { Port } from '../../forwarding/port.ts';
import {
  arena,
  ARENA_ADDRESS,
  copyInArena,
  FRAME_OFFSET,
  MAX_FRAME,
  RECEIVE_SLOTS,
  SEND_AREA,
  SEND_AREA_END,
  SLOT,
} from './arena.ts';
import { addressOf, errno, Errno, libc, MSG_TRUNC, setPointer } from './libc.ts';
import { finishOffloads, type Offload } from './offload.ts';

export const BATCH = RECEIVE_SLOTS;

/** Bounds the work of one batch, since a guest may ask for segments of one byte. Two of the worst frames fit. */
const SEGMENTS_IN_BATCH = 1 << 17;

/** Offsets in 32-bit words. */
const Message = { words: 16, vector: 4, vectorLength: 6, control: 8, controlLength: 10, flags: 12, length: 14 };
const Vector = { words: 4, base: 0, length: 2 };
/** A struct cmsghdr followed by a struct tpacket_auxdata. */
const Auxiliary = { words: 10, status: 4, tag: 8 };
const TP_STATUS_VLAN_VALID = 0x10;

/** Offsets in bytes in struct virtio_net_hdr. */
const Virtio = { size: 10, flags: 0, segmentation: 1, segmentSize: 4, checksumStart: 6, checksumOffset: 8 };
const VIRTIO_NEEDS_CHECKSUM = 1;

/** An array of struct mmsghdr, each with one struct iovec. */
class Messages {
  readonly headers = new Uint32Array(BATCH * Message.words);
  readonly vectors = new Uint32Array(BATCH * Vector.words);
  readonly address = addressOf(this.headers);

  constructor() {
    const vectors = addressOf(this.vectors);
    for (let index = 0; index < BATCH; index++) {
      setPointer(this.headers, index * Message.words + Message.vector, vectors + 4 * index * Vector.words);
      this.headers[index * Message.words + Message.vectorLength] = 1;
    }
  }

  point(index: number, arenaOffset: number, length: number): void {
    setPointer(this.vectors, index * Vector.words + Vector.base, ARENA_ADDRESS + arenaOffset);
    this.vectors[index * Vector.words + Vector.length] = length;
  }
}

const incoming = new Messages();
const auxiliary = new Int32Array(BATCH * Auxiliary.words);
for (let index = 0; index < BATCH; index++) {
  const header = index * Message.words;
  incoming.point(index, index * SLOT + FRAME_OFFSET - Virtio.size, Virtio.size + MAX_FRAME);
  setPointer(incoming.headers, header + Message.control, addressOf(auxiliary) + 4 * index * Auxiliary.words);
  // The kernel writes back the length that it used, which is always this one.
  incoming.headers[header + Message.controlLength] = 4 * Auxiliary.words;
}

const frame = new Frame(arena, 0, 0);
const offload: Offload = { needsChecksum: false, checksumStart: 0, checksumOffset: 0, segmentation: 0, segmentSize: 0 };
const u16 = (at: number): number => arena[at] | (arena[at + 1] << 8);

/**
 * Reads up to BATCH frames from a socket made by `openReceiver`, and delivers them as the wire would show them: tags
 * restored, offloads finished. Returns how many it read. A frame lasts only for the call that delivers it.
 */
export function receiveBatch(fd: number, port: Pick<Port, 'countDrop'>, deliver: (frame: Frame) => void): number {
  const count = readBatch(fd, BATCH);
  if (count < 0) {
    countReceiveError(port, errno());
    return 0;
  }
  startBatch();
  for (let index = 0; index < count; index++) deliverRead(index, port, deliver);
  return count;
}

/** Fills the first receive slots, and returns how many, or -1. */
export const readBatch = (fd: number, most: number): number => libc.recvmmsg(fd, incoming.address, most, 0, 0);

/** Those that the batch in hand has been cut into. */
let segments = 0;

export function startBatch(): void {
  segments = 0;
}

/** Delivers the frame that `readBatch` put in a slot. */
export function deliverRead(index: number, port: Pick<Port, 'countDrop'>, deliver: (frame: Frame) => void): void {
  const { headers } = incoming;
  if (headers[index * Message.words + Message.flags] & MSG_TRUNC) return port.countDrop('bad-offload');
  const start = index * SLOT + FRAME_OFFSET;
  const end = start - Virtio.size + headers[index * Message.words + Message.length];
  const status = auxiliary[index * Auxiliary.words + Auxiliary.status];
  deliverAt(start, end, status, auxiliary[index * Auxiliary.words + Auxiliary.tag], port, deliver);
}

/** Delivers a frame that lies in the arena after its virtio-net header. `status` and `tag` are the kernel's words. */
export function deliverAt(
  start: number,
  end: number,
  status: number,
  tag: number,
  port: Pick<Port, 'countDrop'>,
  deliver: (frame: Frame) => void,
): void {
  const virtio = start - Virtio.size;
  frame.bytes = arena;
  frame.start = start;
  frame.end = end;
  offload.needsChecksum = (arena[virtio + Virtio.flags] & VIRTIO_NEEDS_CHECKSUM) !== 0;
  offload.checksumStart = u16(virtio + Virtio.checksumStart);
  offload.checksumOffset = u16(virtio + Virtio.checksumOffset);
  offload.segmentation = arena[virtio + Virtio.segmentation];
  offload.segmentSize = u16(virtio + Virtio.segmentSize);
  // The flag, not the value, tells whether there was a tag: a TCI of zero is legal.
  if (status & TP_STATUS_VLAN_VALID) {
    pushTag(frame, tag >>> 16, tag & 0xffff);
    offload.checksumStart += TAG_LENGTH;
  }
  if (offload.segmentSize > 0) segments += Math.min(Math.ceil(frame.length / offload.segmentSize), 0xffff);
  if (offload.segmentSize > 0 && segments > SEGMENTS_IN_BATCH) port.countDrop('receive-overflow');
  else if (!finishOffloads(frame, offload, deliver)) port.countDrop('bad-offload');
}

/** The kernel discards, with EINVAL, a frame whose segmentation a virtio-net header cannot describe. */
export function countReceiveError(port: Pick<Port, 'countDrop'>, error: number): void {
  if (error === Errno.EINVAL) port.countDrop('bad-offload');
}

export function sendFailure(error: number): DropReason {
  if (error === Errno.EMSGSIZE) return 'too-big';
  return error === Errno.ENETDOWN || error === Errno.ENXIO ? 'port-down' : 'send-failed';
}

/** The frames that wait to leave by one socket. */
export class SendQueue {
  private static readonly waiting: SendQueue[] = [];
  private static waitingCount = 0;
  private static free = SEND_AREA;

  private readonly messages = new Messages();
  private count = 0;

  constructor(
    private readonly fd: number,
    private readonly port: Port,
  ) {}

  /** Sends what every queue holds. Never blocks: what the kernel refuses is counted and dropped. */
  static flushAll(): void {
    for (let index = 0; index < SendQueue.waitingCount; index++) SendQueue.waiting[index].flush();
    SendQueue.waitingCount = 0;
    SendQueue.free = SEND_AREA;
  }

  /** Copies the frame. It leaves at the next `flushAll`, or sooner if room runs out. */
  add({ bytes, start, end }: Frame): void {
    const length = end - start;
    if (this.count === BATCH || SendQueue.free + length > SEND_AREA_END) SendQueue.flushAll();
    if (this.count === 0) SendQueue.waiting[SendQueue.waitingCount++] = this;
    if (bytes === arena) copyInArena(SendQueue.free, start, end);
    else bytes.copy(arena, SendQueue.free, start, end);
    this.messages.point(this.count++, SendQueue.free, length);
    SendQueue.free += (length + 63) & ~63;
  }

  private flush(): void {
    let done = 0;
    while (done < this.count) {
      const sent = libc.sendmmsg(this.fd, this.messages.address + 4 * done * Message.words, this.count - done, 0);
      if (sent > 0) {
        done += sent;
        continue;
      }
      // A full socket would refuse the rest too. Any other error may concern this frame alone.
      const error = errno();
      const lost = error === Errno.EAGAIN ? this.count - done : 1;
      this.port.countDrop(sendFailure(error), lost);
      done += lost;
    }
    this.count = 0;
  }
}
