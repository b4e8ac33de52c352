/**
 * Sockets and taps that the test's own process holds inside a lab's namespaces, for traffic of too many kinds to start
 * a process for each. None blocks, and each is closed when the test ends.
 */
import assert from 'node:assert/strict';
import { closeSync, openSync, writeSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import koffi from 'koffi';
import { addressOf, check, libc, setOption, SOCK_CLOEXEC, SOCK_NONBLOCK, SOCK_RAW } from '../../daemon/linux/libc.ts';

const library = koffi.load(null);
const setns = library.func('int setns(int, int)');
const recvmsg = library.func('long recvmsg(int, void *, int)');
const connect = library.func('int connect(int, void *, uint32_t)');
const listen = library.func('int listen(int, int)');
const accept4 = library.func('int accept4(int, void *, void *, int)');

const Family = { 4: 2, 6: 10, netlink: 16, packet: 17 };
const Type = { tcp: 1, udp: 2 };
const [SOL_SOCKET, SO_SNDBUFFORCE, SO_RCVBUFFORCE] = [1, 32, 33];
const [SOL_PACKET, PACKET_AUXDATA, PACKET_VNET_HDR, PACKET_IGNORE_OUTGOING] = [263, 8, 15, 23];
const TUNSETIFF = 0x400454ca;
/** IFF_TAP, IFF_NO_PI and IFF_VNET_HDR. */
const TAP_FLAGS = 0x5002;
const FLAGS = SOCK_NONBLOCK | SOCK_CLOEXEC;

/** `action` must not wait: only this thread enters the namespace, and only for the call. */
function inside(node, action) {
  const [home, there] = ['/proc/thread-self/ns/net', `/run/netns/${node.namespace}`].map((path) => openSync(path, 'r'));
  try {
    check(setns(there, 0), `enter ${node.name}`);
    return action();
  } finally {
    check(setns(home, 0), 'leave a namespace');
    [home, there].forEach((fd) => closeSync(fd));
  }
}

function socket(t, node, family, type) {
  const fd = inside(node, () => check(libc.socket(family, type | FLAGS, 0), 'open a socket'));
  t.after(() => closeSync(fd));
  for (const option of [SO_SNDBUFFORCE, SO_RCVBUFFORCE]) setOption(fd, SOL_SOCKET, option, 32 << 20, 'size a buffer');
  return fd;
}

const indexOf = (node, port) =>
  inside(node, () => libc.ifNameToIndex(port)) || assert.fail(`${node.name} has no ${port}`);
const send = (fd, bytes) => assert.equal(check(libc.send(fd, bytes, bytes.length, 0), 'send'), bytes.length);

/** Asks often, and gives up in silence: the caller then says what is missing. */
export async function until(isDone, seconds = 10) {
  for (const deadline = performance.now() + seconds * 1000; !isDone() && performance.now() < deadline;) await sleep(1);
}

const data = Buffer.alloc(600_000);
const control = new Uint32Array(64);
const vector = new BigUint64Array(64);
const message = new BigUint64Array(64);
vector.set([addressOf(data), data.length].map(BigInt));

/** With `virtio`, what is sent starts with a virtio-net header. What is read has its tag put back. */
export function packetSocket(t, node, port, { virtio = false, reads = false } = {}) {
  const fd = socket(t, node, Family.packet, SOCK_RAW);
  for (const option of [PACKET_AUXDATA, PACKET_IGNORE_OUTGOING, ...(virtio ? [PACKET_VNET_HDR] : [])]) {
    setOption(fd, SOL_PACKET, option, 1, 'set up a packet socket');
  }
  const address = Buffer.from(
    Uint32Array.of(Family.packet | (reads ? 0x03000000 : 0), indexOf(node, port), 0, 0, 0).buffer,
  );
  check(libc.bind(fd, address, address.length), 'bind');
  return {
    send: (bytes) => send(fd, bytes),
    read() {
      const frames = [];
      for (;;) {
        message.set([0, 0, addressOf(vector), 1, addressOf(control), control.byteLength].map(BigInt));
        const length = recvmsg(fd, message, 0);
        if (length < 0) return frames;
        const tag = Buffer.alloc(control[4] & 0x10 ? 4 : 0);
        if (tag.length > 0) tag.writeUInt32BE(control[8]);
        frames.push(Buffer.concat([data.subarray(0, 12), tag, data.subarray(12, length)]));
      }
    },
  };
}

/** The guest's end of a new tap. What is sent starts with a virtio-net header. */
export function tap(t, node, name) {
  const fd = inside(node, () => openSync('/dev/net/tun', 'r+'));
  t.after(() => closeSync(fd));
  const request = Buffer.alloc(40);
  request.write(name);
  request.writeUInt16LE(TAP_FLAGS, 16);
  check(libc.ioctl(fd, TUNSETIFF, request), 'make a tap');
  return { send: (bytes) => assert.equal(writeSync(fd, bytes), bytes.length) };
}

/** Raises the four limits on a device's merged frames to the most. Debian 12's `ip` knows only those for IPv6. */
export function allowBigTcp(t, node, port) {
  const fd = socket(t, node, Family.netlink, SOCK_RAW);
  const limits = [41, 58, 63, 64].flatMap((attribute) => [8 | (attribute << 16), 524_280]);
  // RTM_SETLINK, with an answer asked for.
  send(fd, Buffer.from(Uint32Array.of(64, 19 | (5 << 16), 1, 0, 0, indexOf(node, port), 0, 0, ...limits).buffer));
  check(libc.recv(fd, data, data.length, 0), 'read the answer');
  assert.equal(data.readInt32LE(16), 0, `${port} refuses BIG TCP`);
}

let nextPort = 20_000;

/** Connects two hosts' own stacks. `address` is that of `to`, as 4 or 16 bytes. */
export async function connection(t, from, to, protocol, address) {
  const family = Family[address.length === 4 ? 4 : 6];
  const name = Buffer.alloc(28);
  name.writeUInt16LE(family);
  name.writeUInt16BE(nextPort++, 2);
  address.copy(name, address.length === 4 ? 4 : 8);
  const [sender, server] = [from, to].map((node) => socket(t, node, family, Type[protocol]));
  check(libc.bind(server, name, name.length), 'bind');
  if (protocol === 'tcp') check(listen(server, 1), 'listen');
  connect(sender, name, name.length);
  let receiver = server;
  if (protocol === 'tcp') {
    await until(() => (receiver = accept4(server, null, null, FLAGS)) >= 0);
    assert.ok(receiver >= 0, `${from.name} cannot connect to ${to.name}`);
    t.after(() => closeSync(receiver));
  }
  return {
    setOption: (level, option, value) => setOption(sender, level, option, value, 'set an option'),
    send: (bytes) => send(sender, bytes),
    read() {
      const chunks = [];
      for (let length; (length = libc.recv(receiver, data, data.length, 0)) > 0;) {
        chunks.push(Buffer.from(data.subarray(0, length)));
      }
      return chunks;
    },
  };
}
