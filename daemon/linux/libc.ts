/** The system calls that Node lacks. Structures are laid out by hand, for 64-bit little-endian Linux. */
import { close } from 'node:fs';
import { constants, endianness } from 'node:os';
import { getSystemErrorMap } from 'node:util';
import koffi from 'koffi';

export const Errno = constants.errno;

export const SOCK_RAW = 3;
export const SOCK_NONBLOCK = 0x800;
export const SOCK_CLOEXEC = 0x80000;
export const SOL_SOCKET = 1;
export const MSG_TRUNC = 0x20;

const SO_ERROR = 4;
const BufferOption = { send: { limited: 7, forced: 32 }, receive: { limited: 8, forced: 33 } } as const;

export class SystemError extends Error {
  constructor(
    action: string,
    readonly errno: number,
  ) {
    const [name, meaning] = getSystemErrorMap().get(-errno) ?? [`errno ${errno}`, 'unknown error'];
    super(`cannot ${action}: ${meaning} (${name})`);
  }
}

if (process.platform !== 'linux' || koffi.sizeof('void *') !== 8 || endianness() !== 'LE') {
  throw new Error(`a bridge needs 64-bit little-endian Linux, and this is ${process.platform} on ${process.arch}.`);
}

const library = koffi.load(null);
const declare = <Arguments extends unknown[]>(prototype: string): ((...values: Arguments) => number) =>
  library.func(prototype);

/** Each returns -1 on failure, with the cause in `errno()`. */
export const libc = {
  socket: declare<[number, number, number]>('int socket(int, int, int)'),
  bind: declare<[number, Buffer, number]>('int bind(int, void *, uint32_t)'),
  getsockname: declare<[number, Buffer, Uint32Array]>('int getsockname(int, void *, void *)'),
  setsockopt: declare<[number, number, number, ArrayBufferView, number]>(
    'int setsockopt(int, int, int, void *, uint32_t)',
  ),
  getsockopt: declare<[number, number, number, Uint32Array, Uint32Array]>(
    'int getsockopt(int, int, int, void *, void *)',
  ),
  ioctl: declare<[number, number, Buffer]>('int ioctl(int, unsigned long, void *)'),
  /** Returns 0 on failure. */
  indexToName: declare<[number, Buffer]>('uintptr_t if_indextoname(uint32_t, void *)'),
  mmap: declare<[number, number, number, number, number, number]>(
    'intptr_t mmap(uintptr_t, size_t, int, int, int, long)',
  ),
  poll: declare<[Int32Array, number, number]>('int poll(void *, unsigned long, int)'),
  flock: declare<[number, number]>('int flock(int, int)'),
  send: declare<[number, Buffer, number, number]>('long send(int, void *, size_t, int)'),
  sendto: declare<[number, Buffer, number, number, Buffer, number]>(
    'long sendto(int, void *, size_t, int, void *, uint32_t)',
  ),
  recv: declare<[number, Buffer, number, number]>('long recv(int, void *, size_t, int)'),
  /** Returns 0 on failure. */
  ifNameToIndex: declare<[string]>('uint32_t if_nametoindex(const char *)'),
  // These two take the vector's address as a number, so that a batch can resume in the middle without a slice.
  recvmmsg: declare<[number, number, number, number, number]>('int recvmmsg(int, uintptr_t, uint32_t, int, uintptr_t)'),
  sendmmsg: declare<[number, number, number, number]>('int sendmmsg(int, uintptr_t, uint32_t, int)'),
  setScheduler: declare<[number, number, Int32Array]>('int sched_setscheduler(int, int, void *)'),
  yieldProcessor: declare<[]>('int sched_yield()'),
};

export const errno = (): number => koffi.errno();

export function check(result: number, action: string): number {
  if (result < 0) throw new SystemError(action, errno());
  return result;
}

/** The memory must not come from Buffer's shared pool, and must be kept alive while the kernel knows its address. */
export const addressOf = (memory: ArrayBufferView): number => Number(koffi.address(memory));

/** Stores a pointer in two adjacent words. */
export function setPointer(words: Uint32Array, index: number, address: number): void {
  const high = Math.floor(address / 2 ** 32);
  words[index] = address - high * 2 ** 32;
  words[index + 1] = high;
}

export function setOption(fd: number, level: number, name: number, value: number | ArrayBufferView, why: string): void {
  const bytes = typeof value === 'number' ? Int32Array.of(value) : value;
  check(libc.setsockopt(fd, level, name, bytes, bytes.byteLength), why);
}

/** For an option that sleeps for an RCU grace period. Resolves to whether it was set. */
export function setSlowOption(fd: number, level: number, name: number, value: ArrayBufferView): Promise<boolean> {
  const { async: call } = libc.setsockopt as unknown as { async: (...values: unknown[]) => void };
  return new Promise((resolve) => {
    // Naming the value in the callback keeps its memory alive until the kernel is done with it.
    const done = (error: unknown, result: number): void => resolve(!error && result === 0 && value.byteLength > 0);
    call.call(libc.setsockopt, fd, level, name, value, value.byteLength, done);
  });
}

export function getOption(fd: number, level: number, name: number, words: number): Uint32Array {
  const value = new Uint32Array(words);
  check(libc.getsockopt(fd, level, name, value, Uint32Array.of(value.byteLength)), 'read a socket option');
  return value;
}

/** Without CAP_NET_ADMIN, or in a user namespace, the kernel caps the size at net.core.rmem_max or wmem_max. */
export function growBuffer(fd: number, direction: keyof typeof BufferOption, bytes: number): void {
  const { forced, limited } = BufferOption[direction];
  if (libc.setsockopt(fd, SOL_SOCKET, forced, Int32Array.of(bytes), 4) === 0) return;
  setOption(fd, SOL_SOCKET, limited, bytes, 'size a socket buffer');
}

/** Closing a packet socket sleeps for an RCU grace period, so it is done off the event loop. */
export function closeSocket(fd: number): void {
  close(fd, () => {});
}

export interface Watch {
  close(): void;
}

/** Calls `onReadable` in every turn of the event loop in which the socket has input. */
export function watchSocket(fd: number, onReadable: () => void, onError: (errno: number) => void): Watch {
  let closed = false;
  // koffi's declarations leave out the status.
  const callback = (status: unknown): void => {
    if (closed) return;
    if ((status as number) >= 0) return onReadable();
    // A pending error, such as that of a port gone down, stops the polling. Reading the error clears it.
    const [error] = getOption(fd, SOL_SOCKET, SO_ERROR, 1);
    handle.start({ readable: true }, callback);
    onError(error);
  };
  const handle = koffi.node.poll(fd, { readable: true }, callback);
  return {
    close() {
      closed = true;
      handle.close();
    },
  };
}
