import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { test } from 'node:test';
import koffi from 'koffi';
import { Frame, HEADROOM } from '../../codec/frame.ts';
import { configFromFlags } from '../../daemon/config/flags.ts';
import { cutOffAddresses } from '../../daemon/linux/host-addresses.ts';
import { closeSocket, libc } from '../../daemon/linux/libc.ts';
import { findInterface, listInterfaces } from '../../daemon/linux/netlink.ts';
import { PacketIo } from '../../daemon/linux/packet-io.ts';
import { openReceiver } from '../../daemon/linux/packet-socket.ts';
import { PortLinks } from '../../daemon/linux/port-links.ts';
import { createLog } from '../../daemon/runtime/log.ts';
import { Runtime } from '../../daemon/runtime/runtime.ts';
import { Port } from '../../forwarding/port.ts';
import { finish, pattern, unfinished } from '../support/offload.ts';
import { needsRoot, TOOLS, until } from '../support/rig.ts';

const CLONE_NEWNET = 0x40000000;
const ip = (...commands) =>
  execFileSync('ip', ['-details', '-batch', '-'], { input: commands.join('\n'), encoding: 'utf8', env: TOOLS });
const CABLE = 'link add name near type veth peer name far';

/** Moves this thread to a new network namespace, and runs `commands` there. */
function isolate(...commands) {
  assert.equal(koffi.load(null).func('int unshare(int)')(CLONE_NEWNET), 0);
  writeFileSync('/proc/sys/net/ipv6/conf/default/disable_ipv6', '1');
  ip(...commands);
}

/** Follows two backbone ports in a new namespace. */
function follow(t, ...commands) {
  isolate(...commands);
  const heard = [];
  const problems = [];
  const receive = (port, frame) => {
    heard.push([port.name, frame.view().toString('hex')]);
    frame.bytes.fill(0xee, frame.start - HEADROOM, frame.end);
  };
  const io = new PacketIo({ receive, received() {} }, () => performance.now());
  const links = new PortLinks(io, {
    linkChanged: (port, link) => (port.link = link),
    problem: (port, kind) => problems.push(`${port.name} ${kind}`),
  });
  t.after(() => links.close());
  const [near, far] = ['near', 'far'].map((name, id) => new Port(id, name, 'backbone'));
  links.add(near);
  links.add(far);
  const send = (...frames) => {
    for (const frame of frames) io.send(near, Frame.of(Buffer.from(frame, 'hex')));
    io.flush();
  };
  const crosses = async () => {
    await until(() => near.up && far.up);
    heard.length = 0;
    send(DATA);
    await until(() => heard.pop());
  };
  return { io, links, near, far, heard, problems, send, crosses };
}

const frameOf = (rest, length = 64) => `020000000002020000000001${rest.replaceAll(' ', '')}`.padEnd(2 * length, '5');
/** To one of the addresses of IS-IS. */
const groupFrameOf = (rest) => `09002b000005${frameOf(rest).slice(12)}`;
const DATA = frameOf('88b6');

test('frames arrive once and as they were sent, tags included, and our own are not heard', needsRoot, async (t) => {
  const { heard, send, crosses } = follow(t, CABLE);
  await crosses();
  const tagged = ['8100 0000', '8100 e014', '88a8 9fd3', '88a8 0064 8100 0014'].map((tags) => frameOf(`${tags} 88b6`));
  const many = Array.from({ length: 300 }, (_, index) => frameOf('88b6', 1215 + index));
  const frames = [frameOf('0000', 14), ...tagged, ...many];
  send(...frames);
  await until(() => heard.length >= frames.length);
  assert.deepEqual(
    heard,
    frames.map((frame) => ['far', frame]),
  );
});

test('control frames in every form overtake waiting data, and nothing arrives twice', needsRoot, async (t) => {
  const { heard, send, crosses } = follow(t, CABLE);
  await crosses();
  const control = ['', '8100 0fd3', '88a8 0fd3'].flatMap((tag) =>
    ['002e fefe03 83', '05dc fefe03 83', '8870 fefe03 83', '88b5'].map((rest) => groupFrameOf(tag + rest)),
  );
  const data = [...['0026 424203', '0800 fefe', '88a8 0fd3 88e7'].map(groupFrameOf), frameOf('88b5')];
  send(...data, ...control, DATA);
  await until(() => heard.at(-1)?.[1] === DATA);
  assert.deepEqual(
    heard.map(([, frame]) => frame),
    [...control, ...data, DATA],
  );
});

test('a burst is counted to the frame, leaves room for control, and does not hold the loop', needsRoot, async (t) => {
  const { io, near, far, heard, send, crosses } = follow(t, CABLE);
  await crosses();
  send(...Array(30_000).fill(DATA));
  io.sendControl(near, Frame.of(Buffer.from(groupFrameOf('88b5'), 'hex')));
  io.collectDrops();
  const dropped = far.drops.get('receive-overflow');
  assert.ok(dropped > 0);
  while (heard.length < 2) await new Promise(setImmediate);
  assert.ok(heard.length < 30_000 - dropped);
  await until(() => heard.length + dropped === 30_001);
  assert.equal(heard[0][1], groupFrameOf('88b5'));
});

test('a frame that the kernel refuses is counted, and the rest of its batch leaves', needsRoot, async (t) => {
  const { near, heard, send, crosses } = follow(t, CABLE);
  await crosses();
  near.drops.clear();
  send(DATA, frameOf('88b6', 1600), DATA);
  await until(() => heard.length === 2);
  assert.deepEqual([...near.drops], [['too-big', 1]]);
});

test('a port follows its name through absence, flaps, a new MTU, renaming and recreation', needsRoot, async (t) => {
  const { near, far, problems, crosses } = follow(t);
  assert.deepEqual(problems, ['near port-missing', 'far port-missing']);
  ip(CABLE);
  await crosses();

  ip('link set dev far down');
  await until(() => !near.up && !far.up);
  ip('link set dev far mtu 1600 address 02:00:00:00:00:99');
  await until(() => far.link.mtu === 1600);
  assert.doesNotMatch(ip('link show dev far'), /[<,]UP[,>]/, 'a port that the operator set down stays down');
  ip('link set dev far up');
  await crosses();
  assert.deepEqual(far.link, { up: true, mtu: 1600, mac: '02:00:00:00:00:99' });

  ip('link set dev far down', 'link set dev far name other');
  await until(() => far.link === undefined);
  ip('link set dev other name far');
  await crosses();

  ip('link delete dev near', 'link add name near mtu 1400 type veth peer name far');
  await until(() => near.link?.mtu === 1400);
  await crosses();
});

test('lost link events are made good, even when a new interface has the old index', needsRoot, async (t) => {
  const cable = (mtu) => `link add name near index 50 mtu ${mtu} type veth peer name far index 51`;
  const { near, crosses } = follow(t, cable(1500));
  await crosses();
  const flood = Array.from({ length: 3000 }, (_, index) => `link set dev lo mtu ${2000 + index}`);
  ip('link set dev lo up', ...flood, 'link delete dev near', cable(1400));
  await until(() => near.link?.mtu === 1400);
  await crosses();
});

test('a port is promiscuous only while we hold it', needsRoot, async (t) => {
  const { links, near } = follow(t, CABLE);
  assert.match(ip('link show dev near'), /promiscuity [1-9]/);
  links.remove(near);
  await until(() => ip('link show dev near').includes('promiscuity 0'));
});

test('an address on a VLAN device is cut off by its outer tag', needsRoot, () => {
  isolate(CABLE);
  writeFileSync('/proc/sys/net/ipv6/conf/far/disable_ipv6', '0');
  ip('address add 2001:db8::1/64 dev far');
  // Not every kernel has VLAN devices, so the other end plays one.
  const [near, far] = ['near', 'far'].map((name) => findInterface(name));
  const cutOff = (type, vid, shareWithHost) => {
    const services = [{ ports: [{ interface: 'near', vlan: 20, shareWithHost }] }];
    return cutOffAddresses({ services, lags: [] }, [near, { ...far, kind: 'vlan', tag: { type, vid } }]).get('near');
  };
  assert.match(cutOff(0x8100, 10, false), /2001:db8::1\/64 on far. Set "share-with-host/);
  assert.match(cutOff(0x8100, 20, true), /on far, whose frames a service takes/);
  assert.deepEqual([cutOff(0x8100, 10, true), cutOff(0x88a8, 20, true)], [undefined, undefined]);
});

test('an alternative name that is given to a down interface is found', needsRoot, (t) => {
  const { near, links } = follow(t, 'link add name real type veth peer name far');
  ip('link property add dev real altname near');
  links.lookForMissing();
  assert.equal(near.link?.mtu, 1500);
});

test('a backbone port that was down is set down once it has served a customer', needsRoot, async (t) => {
  const { near, links, crosses } = follow(t, CABLE);
  await crosses();
  const successor = new Port(2, 'near', 'customer');
  links.remove(near);
  links.add(successor);
  links.remove(successor);
  assert.doesNotMatch(ip('link show dev near'), /[<,]UP[,>]|altname/);
});

test('an interface that is not Ethernet is refused', needsRoot, (t) => {
  const { near, problems } = follow(t, 'link set dev lo name near');
  assert.equal(near.link, undefined);
  assert.equal(problems[0], 'near port-unusable');
});

test("the kernel's word on offloads is read rightly, for tagged frames too", needsRoot, async (t) => {
  const { heard, crosses } = follow(t, CABLE);
  await crosses();
  // Like a host's own stack, a socket with virtio-net headers may leave the work to the card.
  const host = openReceiver(listInterfaces().find(({ name }) => name === 'near').index, undefined);
  t.after(() => closeSocket(host));
  const kinds = [
    ['tcp', 0],
    ['udp', 0],
    ['sctp', 0],
    ['tcp', 500],
    ['udp', 500],
  ];
  const expected = [];
  for (const tags of ['', '8100 0014']) {
    for (const version of [4, 6]) {
      for (const [protocol, segmentSize] of kinds) {
        const input = unfinished({ version, tags, protocol, segmentSize, payload: pattern(1200) });
        const { segmentation, checksumStart, checksumOffset } = input.offload;
        const virtio = Uint16Array.of(1 | (segmentation << 8), 0, segmentSize, checksumStart, checksumOffset);
        const message = Buffer.concat([Buffer.from(virtio.buffer), input.bytes]);
        assert.equal(libc.send(host, message, message.length, 0), message.length);
        expected.push(...finish(input).map((frame) => ['far', frame.toString('hex')]));
      }
    }
  }
  await until(() => heard.length >= expected.length);
  assert.deepEqual(heard, expected);
});

test('frames that meet a bug are counted and reported once, and the next ones pass', needsRoot, async (t) => {
  const { near, send, links, far } = follow(t, CABLE);
  links.remove(far);
  const config = configFromFlags({ port: ['far'], systemId: '02:00:00:00:00:01' });
  const runtime = new Runtime(config, createLog('silent', 'a'), {});
  const passed = [];
  t.mock.method(runtime.bridge, 'receive', (port, frame) => {
    if (frame.length !== 64) throw new Error('a bug');
    passed.push(port.name);
  });
  runtime.start();
  t.after(() => runtime.stop());
  await until(() => near.up);
  send(...Array(100).fill(frameOf('88b6', 65)), DATA);
  await until(() => passed.length === 1);
  assert.equal(runtime.bridge.ports.get('far').drops.get('internal-error'), 100);
  assert.equal(runtime.events.rows.filter(({ kind }) => kind === 'internal-error').length, 1);
});
