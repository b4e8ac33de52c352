/** Opening and asking AF_PACKET sockets: see packet(7). */
import { OUR_MARK } from '../../forwarding/kernel/layouts.ts';
import type { Port } from '../../forwarding/port.ts';
import { LARGEST_PAGE } from './arena.ts';
import { attachFilter, programOf, type Filter } from './filters.ts';
import {
  check,
  closeSocket,
  errno,
  Errno,
  getOption,
  growBuffer,
  libc,
  setOption,
  setSlowOption,
  SOCK_CLOEXEC,
  SOCK_NONBLOCK,
  SOCK_RAW,
  SOL_SOCKET,
} from './libc.ts';

const AF_PACKET = 17;
const SOL_PACKET = 263;
const PacketOption = {
  addMembership: 1,
  receiveRing: 5,
  statistics: 6,
  copyThreshold: 7,
  auxiliaryData: 8,
  version: 10,
  virtioHeader: 15,
  fanout: 18,
  fanoutData: 22,
  ignoreOutgoing: 23,
};
const Fanout = { byProgram: 6, uniqueId: 0x2000, ignoreOutgoing: 0x4000 };
const TPACKET_V2 = 1;
const PACKET_MR_PROMISC = 1;
const SO_PRIORITY = 12;
const SO_TIMESTAMP = 29;
const SO_MARK = 36;
const TC_PRIO_CONTROL = 7;
const Protocols = { none: 0, all: 3 } as const;
const SOCKADDR_LL = 20;

/** A limit, not an allocation. It lets a full TCP window wait while paths are computed. */
const SOCKET_BUFFER = 4 << 20;

/** The socket receives nothing until it is bound, so no frame of another interface slips in during set-up. */
function create(): number {
  const fd = libc.socket(AF_PACKET, SOCK_RAW | SOCK_NONBLOCK | SOCK_CLOEXEC, Protocols.none);
  if (fd < 0 && errno() === Errno.EPERM) {
    throw new Error(
      'a bridge needs the capability CAP_NET_RAW to open its ports, and CAP_NET_ADMIN to set them up. ' +
        'Run it as root, or grant both: AmbientCapabilities= in a systemd unit, --cap-add for a container.',
    );
  }
  return check(fd, 'open a packet socket');
}

function bind(fd: number, index: number, protocol: number): void {
  const address = Buffer.alloc(SOCKADDR_LL);
  address.writeUInt16LE(AF_PACKET, 0);
  address.writeUInt16BE(protocol, 2);
  address.writeInt32LE(index, 4);
  check(libc.bind(fd, address, address.length), 'bind a packet socket');
}

function open(index: number, protocol: number, prepare: (fd: number) => void): number {
  const fd = create();
  try {
    prepare(fd);
    bind(fd, index, protocol);
    return fd;
  } catch (error) {
    closeSocket(fd);
    throw error;
  }
}

/** Throws, naming the mend, unless this process may open packet sockets. */
export function requirePacketSockets(): void {
  closeSocket(create());
}

/** A socket for the frames that arrive on an interface and pass the filter, each after a virtio-net header. */
export function openReceiver(index: number, filter: Filter | undefined): number {
  return open(index, Protocols.all, (fd) => prepareReceiver(fd, filter));
}

function prepareReceiver(fd: number, filter: Filter | undefined): void {
  if (filter) attachFilter(fd, filter);
  growBuffer(fd, 'receive', SOCKET_BUFFER);
  setOption(fd, SOL_PACKET, PacketOption.virtioHeader, 1, 'ask for offload information');
  setOption(fd, SOL_PACKET, PacketOption.auxiliaryData, 1, 'ask for VLAN tags');
  ignoreOutgoing(fd);
}

export function ignoreOutgoing(fd: number): void {
  setOption(fd, SOL_PACKET, PacketOption.ignoreOutgoing, 1, 'ignore outgoing frames, which needs Linux 4.20');
}

/** As `openReceiver`, with a pause in which the socket can be given a ring: after its options, and before any frame. */
export async function openRingReceiver(
  index: number,
  filter: Filter,
  addRing: (fd: number) => Promise<void>,
): Promise<number> {
  const fd = create();
  try {
    prepareReceiver(fd, filter);
    await addRing(fd);
    bind(fd, index, Protocols.all);
    return fd;
  } catch (error) {
    closeSocket(fd);
    throw error;
  }
}

/** Resolves to whether the socket has a ring of `size` bytes now. */
export function requestRing(fd: number, size: number, slot: number): Promise<boolean> {
  setOption(fd, SOL_PACKET, PacketOption.version, TPACKET_V2, 'choose the layout of a ring');
  setOption(fd, SOL_PACKET, PacketOption.copyThreshold, 1, 'ask for the frames that are too long for a ring');
  const request = new Uint32Array(new ArrayBuffer(16));
  request.set([LARGEST_PAGE, size / LARGEST_PAGE, slot, size / slot]);
  return setSlowOption(fd, SOL_PACKET, PacketOption.receiveRing, request);
}

const FANOUT_MODE = Fanout.byProgram | Fanout.ignoreOutgoing;

/** Makes the socket the first of a new fanout group, and returns the group's ID. */
export function foundFanout(fd: number): number {
  setOption(fd, SOL_PACKET, PacketOption.fanout, (FANOUT_MODE | Fanout.uniqueId) << 16, 'make a fanout group');
  return getOption(fd, SOL_PACKET, PacketOption.fanout, 1)[0] & 0xffff;
}

export function joinFanout(fd: number, group: number): void {
  setOption(fd, SOL_PACKET, PacketOption.fanout, (FANOUT_MODE << 16) | group, 'join a fanout group');
}

/** The program returns the place, in the socket's group, of the socket that is to have a frame. */
export async function steerFanout(fd: number, program: Filter): Promise<void> {
  if (await setSlowOption(fd, SOL_PACKET, PacketOption.fanoutData, programOf(program))) return;
  throw new Error('the kernel refused the program of a fanout group');
}

/** Unlike the interface's own flag, a membership ends with the socket, however the daemon ends. */
export function joinEveryAddress(fd: number, index: number): void {
  const membership = Int32Array.of(index, PACKET_MR_PROMISC, 0, 0);
  setOption(fd, SOL_PACKET, PacketOption.addMembership, membership, 'make the interface promiscuous');
}

/** A socket for the frames that arrive on an interface or leave by it, each with the kernel's time. */
export function openCaptureSocket(index: number): number {
  return open(index, Protocols.all, (fd) => {
    growBuffer(fd, 'receive', SOCKET_BUFFER);
    setOption(fd, SOL_SOCKET, SO_TIMESTAMP, 1, 'ask for timestamps');
    setOption(fd, SOL_PACKET, PacketOption.auxiliaryData, 1, 'ask for VLAN tags');
  });
}

/** A socket that only sends. On a polled socket, every frame that leaves would pay for a wake-up call. */
export function openSender(index: number, traffic: 'control' | 'data'): number {
  return open(index, Protocols.none, (fd) => {
    growBuffer(fd, 'send', SOCKET_BUFFER);
    if (traffic === 'data') return;
    // Older kernels keep the top priority for CAP_NET_ADMIN. The one below it maps to the same band.
    if (libc.setsockopt(fd, SOL_SOCKET, SO_PRIORITY, Int32Array.of(TC_PRIO_CONTROL), 4) === 0) return;
    setOption(fd, SOL_SOCKET, SO_PRIORITY, TC_PRIO_CONTROL - 1, 'give control frames priority');
  });
}

/**
 * Lets the socket's frames through a customer port's isolation filter. Whoever may not set a mark cannot set a filter.
 */
export function markSender(fd: number): void {
  if (libc.setsockopt(fd, SOL_SOCKET, SO_MARK, Int32Array.of(OUR_MARK), 4) === 0) return;
  if (errno() !== Errno.EPERM) check(-1, 'mark our frames');
}

/** The index of the socket's interface, or -1 once that has been deleted or has left the namespace. */
export function boundIndex(fd: number): number {
  const address = Buffer.alloc(SOCKADDR_LL);
  check(libc.getsockname(fd, address, Uint32Array.of(address.length)), 'read the address of a packet socket');
  return address.readInt32LE(4);
}

/** Frames that found the socket's queue full since the last call. */
export function takeQueueDrops(fd: number): number {
  return getOption(fd, SOL_PACKET, PacketOption.statistics, 2)[1];
}

export function countQueueDrops(fd: number, port: Port): void {
  const drops = takeQueueDrops(fd);
  if (drops > 0) port.countDrop('receive-overflow', drops);
}
