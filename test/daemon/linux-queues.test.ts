import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { test } from 'node:test';
import koffi from 'koffi';
import { Frame, HEADROOM } from '../../codec/frame.ts';
import { closeSocket, libc, setOption } from '../../daemon/linux/libc.ts';
import { listInterfaces } from '../../daemon/linux/netlink.ts';
import { PacketIo } from '../../daemon/linux/packet-io.ts';
import { openSender } from '../../daemon/linux/packet-socket.ts';
import { Port } from '../../forwarding/port.ts';
import { needsRoot, TOOLS, until } from '../support/rig.ts';

const CLONE_NEWNET = 0x40000000;
const ip = (...commands) => execFileSync('ip', ['-batch', '-'], { input: commands.join('\n'), env: TOOLS });
const rings = () => readFileSync('/proc/self/maps', 'utf8').split('socket:').length - 1;

let serial = 0;
/** No two are alike. */
function frameOf(headers, length = 64) {
  const frame = Buffer.alloc(length, 0x55);
  frame.write(`020000000002020000000001${headers.replaceAll(' ', '')}`, 'hex');
  frame.writeUInt32BE(serial++, length - 4);
  return frame.toString('hex');
}
const framesOf = (count, headers, length?) =>
  Array.from({ length: count }, (_, index) => frameOf(headers, length?.(index)));

/** One port in a new namespace, whose clock the test can put forward. */
async function bench(t, kind) {
  await until(() => rings() === 0);
  assert.equal(koffi.load(null).func('int unshare(int)')(CLONE_NEWNET), 0);
  writeFileSync('/proc/sys/net/ipv6/conf/default/disable_ipv6', '1');
  ip('link add name near up mtu 9000 type veth peer name far mtu 9000', 'link set dev far up');
  const indexOf = (wanted) => listInterfaces().find(({ name }) => name === wanted).index;
  const heard = [];
  const receive = (_, frame) => {
    heard.push(frame.view().toString('hex'));
    frame.bytes.fill(0xee, frame.start - HEADROOM, frame.end);
  };
  const clock = { ahead: 0 };
  const problem = (_, message) => assert.fail(message);
  const io = new PacketIo({ receive, received() {}, problem }, () => performance.now() + clock.ahead);
  const port = new Port(0, 'far', kind);
  io.attach(port, indexOf('far'));
  const sender = openSender(indexOf('near'), 'data');
  t.after(() => (io.detach(port), closeSocket(sender)));
  const send = (frames) => {
    for (const frame of frames) libc.send(sender, Buffer.from(frame, 'hex'), frame.length / 2, 0);
  };
  const dropped = () => (io.collectDrops(), port.drops.get('receive-overflow') ?? 0);
  /** Sends the frames while nothing is read, and returns those that are then heard. */
  const burst = async (frames) => {
    const before = dropped();
    send(frames);
    await until(() => heard.length + dropped() - before >= frames.length);
    return heard.splice(0);
  };
  /** Overloads the port until the frames have a queue of their own, which overflows where the shared one would not. */
  const separate = (headers) =>
    until(async () => (await burst(framesOf(600, headers)), (await burst(framesOf(8300, headers))).length === 8192));
  /** Waits for the link, and leaves no frame on its way. */
  const crosses = async () => {
    await until(() => (send(framesOf(1, '88b6')), heard.length));
    const last = frameOf('88b6');
    send([last]);
    await until(() => heard.splice(0).includes(last));
  };
  await crosses();
  return { io, port, clock, heard, send, burst, separate, crosses, near: indexOf('near') };
}

const NEIGHBORS = [
  ['customer', '8100 e014 88b6', ['88b6', '8100 0015 88b6', '88a8 0014 88b6', '88a8 0001 8100 0014 88b6']],
  ['customer', '88a8 0fff 8100 2014 88b6', ['8100 0014 88b6', '88a8 0fff 88b6', '88a8 0fff 8100 0015 88b6']],
  ['customer', '88b6', ['8100 0001 88b6']],
  ['backbone', '88a8 0fd3 88e7 e0fffffe', ['88a8 0fd3 88e7 000ffffe', '88a8 0fd4 88e7 00fffffe', '88a8 0fd3 8902']],
  ['backbone', '8100 0e10 88b6', ['8100 0e11 88b6', '88b6']],
];

for (const [kind, storm, others] of NEIGHBORS) {
  test(`on a ${kind} port, a storm of ${storm} overflows no queue but its own`, needsRoot, async (t) => {
    const { burst, separate } = await bench(t, kind);
    await separate(storm);
    const quiet = others.map((headers) => frameOf(headers));
    const heard = await burst([...framesOf(15_000, storm), ...quiet]);
    assert.deepEqual(
      quiet.filter((frame) => !heard.includes(frame)),
      [],
    );
  });
}

test('frames of every size keep their order as their service moves to a ring', needsRoot, async (t) => {
  const { heard, send, burst } = await bench(t, 'customer');
  const sent = [];
  for (let after = 0; after < 20; after += rings()) {
    const frames = framesOf(
      sent.length - heard.length < 600 ? 300 : 0,
      '8100 0014 88b6',
      (index) => 30 + ((37 * index) % 300),
    );
    send(frames);
    sent.push(...frames);
    await new Promise(setImmediate);
  }
  await until(() => heard.length >= sent.length);
  assert.deepEqual(heard.splice(0), sent);
  const mixed = framesOf(500, '8100 0014 88b6', (index) => [60, 9000, 184, 185, 1500][index % 5]);
  assert.deepEqual(await burst(mixed), mixed);
});

test('a merged frame comes whole through a ring, and is cut', needsRoot, async (t) => {
  const { heard, separate, near } = await bench(t, 'customer');
  await separate('88b6');
  const sender = openSender(near, 'data');
  t.after(() => closeSocket(sender));
  setOption(sender, 263, 15, 1, 'send virtio-net headers');
  // TCP over IPv4: 60,000 bytes, to be cut into pieces of 1,000.
  const merged = Buffer.alloc(10 + 54 + 60_000);
  const headers =
    '0101 3600 e803 2200 1000 020000000002 020000000001 0800 4500ea88 00004000 40060000 c0000201 c0000202';
  merged.write(`${headers} 00010002 00000000 00000000 50100100`.replaceAll(' ', ''), 'hex');
  assert.equal(libc.send(sender, merged, merged.length, 0), merged.length);
  await until(() => heard.length > 0);
  assert.deepEqual(
    heard.map((frame) => frame.length / 2),
    Array(60).fill(1054),
  );
});

test('queues outlast a flap, hear no outgoing frame, and go once they are silent', needsRoot, async (t) => {
  const { io, port, clock, burst, separate, crosses } = await bench(t, 'customer');
  await separate('8100 0001 88b6');
  await separate('8100 0002 88b6');
  assert.equal(rings(), 2);
  ip('link set dev far down', 'link set dev far up');
  await crosses();
  io.send(port, Frame.of(Buffer.from(frameOf('8100 0001 88b6'), 'hex')));
  io.flush();
  const frames = [frameOf('8100 0001 88b6', 1000), frameOf('8100 0002 88b6'), frameOf('88b6')];
  assert.deepEqual((await burst(frames)).sort(), frames.toSorted());
  clock.ahead = 11_000;
  await until(() => (io.collectDrops(), rings() === 0));
  assert.deepEqual(await burst(frames), frames);
  await separate('8100 0002 88b6');
});

test('a storm of long frames gets a queue of its own, but no ring', needsRoot, async (t) => {
  const { burst } = await bench(t, 'customer');
  const storm = framesOf(6000, '8100 0001 88b6', () => 1500);
  const quiet = frameOf('8100 0002 88b6');
  assert.ok(!(await burst([...storm, quiet])).includes(quiet), 'the storm is no overload');
  await until(async () => (await burst([...storm, quiet])).includes(quiet));
  assert.equal(rings(), 0);
});
