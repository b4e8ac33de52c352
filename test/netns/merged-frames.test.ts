/**
 *   h1 == a -- b -- c -- h2        three ways in: a veth, a veth that merges as a card does, and a guest's tap
 *   h1 == judge -------- h2        the same three into a Linux bridge
 *
 * The ports towards h2 have no offloads, so it sees what a wire would. docs/reference/merged-frames.md has the shapes.
 */
import assert from 'node:assert/strict';
import { readFileSync, writeFileSync } from 'node:fs';
import { text } from 'node:stream/consumers';
import { test } from 'node:test';
import { parse, stringify } from 'yaml';
import { request, requestJson } from '../../daemon/client.ts';
import { customerFrame } from '../support/frames.ts';
import { deploy, eventually, links, needsRoot } from '../support/lab.ts';
import { merged, virtioHeader } from '../support/merged.ts';
import { hex, pattern } from '../support/offload.ts';
import { allowBigTcp, connection, packetSocket, tap, until } from '../support/sockets.ts';

const BIG = { length: 524_000, size: 1400 };
/** The way in, the headers, and options for `merged`. A card is sent the segments, and must be seen to merge them. */
const SHAPES = [
  ...['host', 'guest'].flatMap((way) => [
    ...['ip4 tcp', 'ip6 tcp', 'ip4 udp', 'ip6 udp'].flatMap((stack) => [
      [way, stack],
      [way, stack, { length: 999, size: 0 }],
    ]),
    [way, 'ip4 tcp', { length: 64_240, size: 1460 }],
    [way, 'ip4 tcp', { ecn: 'classic' }],
    [way, 'ip4+options tcp'],
    [way, 'ip6+options tcp'],
    [way, 'ip6+route tcp'],
    [way, 'c-tag ip4 tcp'],
    [way, 's-tag c-tag ip6 tcp'],
    [way, 'c-tag ip6 udp'],
  ]),
  ['guest', 'ip4 udp', { length: 64, size: 1 }],
  ['guest', 'ip4 tcp', { length: 17_600, size: 8 }],
  ['guest', 'ip4 tcp', BIG],
  ['guest', 'ip6 tcp', BIG],
  ...['ip4', 'ip6'].flatMap((outer) =>
    ['ip4', 'ip6', 'gre ip4', 'gre+checksum ip6', 'gre+key ethernet ip4', 'gre+checksum+key ethernet ip6'].map(
      (tunnel) => ['card', `${outer} ${tunnel} tcp`, { length: 40_000 }],
    ),
  ),
  ...['ip4 tcp', 'ip6 tcp', 'ip4 udp', 'ip6 udp'].map((stack) => ['card', stack]),
  ['card', 'ip4 tcp', { ecn: 'accurate' }],
  ['card', 'ip4 tcp', { fixedId: true }],
  ['card', 'ip4 tcp', { length: 140_000, size: 1400 }],
  ['card', 'ip6 tcp', { length: 140_000, size: 1400 }],
  ...['ip4 tcp', 'ip6 tcp', 'ip4 udp', 'ip6 udp'].map((stack) => ['list', stack]),
].map(([way, stack, options = {}]) => {
  const { bytes, offload, segments } = merged(stack, options);
  const isMergedHere = way === 'card' || way === 'list';
  const wire = segments();
  const sent = isMergedHere ? wire : [Buffer.concat([virtioHeader(offload), bytes])];
  return { way, name: `${way}: ${stack} ${JSON.stringify(options)}`, options, isMergedHere, sent, count: wire.length };
});

/** One datagram, which a guest with UFO leaves to be cut into IP fragments that fill the MTU. */
const FRAGMENTED = [
  ['ip4 udp', 1480],
  ['ip6 udp', 1448],
].map(([stack, size]) => {
  const { bytes, offload } = merged(stack, { length: 7000, size });
  const sent = [Buffer.concat([virtioHeader({ ...offload, segmentation: 3 }), bytes])];
  return { way: 'guest', name: stack, options: {}, sent, count: 5 };
});

const WAYS = ['host', 'card', 'list', 'guest'];
const VETHS = WAYS.slice(0, -1);
const FAR = '0a:00:00:00:00:02';
const NOBODY = '0a:00:00:00:00:99';
const mac = (address) => hex(address.replaceAll(':', ''));
const residentOf = (way) => `0a:00:00:00:01:0${WAYS.indexOf(way)}`;
let strangers = 0;
const stranger = () => `0a:00:00:02:${(++strangers).toString(16).padStart(4, '0').replace(/../, '$&:')}`;
const sh = (node, ...lines) => node.exec('sh', '-ec', lines.join('\n'));

/** Whether a-b and b-c carry superframes. */
const LINKS = {
  userspace: [[false, false]],
  kernel: [
    [true, true],
    [false, false],
    [true, false],
    [false, true],
  ],
};

async function build(t, datapath) {
  const nodes = {
    a: { services: [{ isid: 1000, ports: WAYS }] },
    b: {},
    c: { services: [{ isid: 1000, ports: ['out'] }] },
    ...Object.fromEntries(['h1', 'h2', 'judge'].map((name) => [name, { kind: 'host' }])),
  };
  const cables = VETHS.flatMap((way) => [`a:${way} h1:a-${way}`, `judge:${way} h1:judge-${way}`]);
  const lab = await deploy(t, {
    defaults: { datapath },
    nodes,
    links: links('a:east b:west', 'b:east c:west', 'c:out h2:a', 'judge:out h2:judge', ...cables),
  });
  const all = Object.fromEntries(Object.keys(nodes).map((name) => [name, lab.node(name)]));
  const { a, c, h1, h2, judge } = all;
  for (const node of [h1, h2, judge]) await sh(node, 'echo 1 > /proc/sys/net/ipv6/conf/all/disable_ipv6');

  const entrance = async (node, exit) => {
    const guest = tap(t, node, 'guest');
    await sh(
      node,
      'ip link set guest up',
      'ethtool -K card gro on rx-udp-gro-forwarding on',
      'ethtool -K list gro on rx-gro-list on',
      'for port in card list; do echo 20000000 > /sys/class/net/$port/gro_flush_timeout; done',
    );
    allowBigTcp(t, node, 'card');
    // A veth merges only what its peer could not have sent whole.
    await sh(h1, ...['card', 'list'].map((way) => `ethtool -K ${node.name}-${way} tso off`));
    await sh(exit, 'ethtool -K out tx off');
    const veth = (way) => packetSocket(t, h1, `${node.name}-${way}`, { virtio: way === 'host' });
    return {
      senders: { guest, ...Object.fromEntries(VETHS.map((way) => [way, veth(way)])) },
      ports: Object.fromEntries(VETHS.map((way) => [way, packetSocket(t, node, way, { reads: true })])),
      far: packetSocket(t, h2, node.name, { reads: true }),
    };
  };
  const [fabric, bridge] = [await entrance(a, c), await entrance(judge, judge)];
  await sh(
    judge,
    'for file in /proc/sys/net/bridge/bridge-nf-call-*; do [ ! -e $file ] || echo 0 > $file; done',
    'ip link add name br0 up type bridge mcast_snooping 0',
    `for port in out ${WAYS.join(' ')}; do ip link set dev $port master br0; done`,
  );
  return { ...all, lab, fabric, bridge };
}

/** Sends a shape, and returns what reaches h2, less the addresses. */
async function carry({ senders, ports, far }, shape, from, to) {
  const addresses = Buffer.concat([mac(to), mac(from)]);
  for (const bytes of shape.sent) addresses.copy(bytes, shape.isMergedHere ? 0 : 10);
  for (const bytes of shape.sent) senders[shape.way].send(bytes);
  const frames = [];
  const isOurs = (frame) => addresses.equals(frame.subarray(0, 12)) && frame.readUInt16BE(12) !== 0x88b6;
  await until(() => frames.push(...far.read().filter(isOurs)) >= shape.count, 3);
  const longest = Math.max(0, ...(ports[shape.way]?.read() ?? []).map((frame) => frame.length));
  const wasMerged = !shape.isMergedHere || longest > (shape.options.length > 0xffff ? 0xffff + 100 : 1600);
  return { frames: frames.map((frame) => frame.subarray(12)), wasMerged };
}

/** A card merges only what comes within one tick of the kernel's clock, so it may take more than one try. */
async function carryMerged(entrance, shape, source, to, judgeFrames) {
  for (let tries = 1; tries <= 20; tries++) {
    const { frames, wasMerged } = await carry(entrance, shape, await source(shape.way), to);
    judgeFrames(frames);
    if (wasMerged) return;
  }
  assert.fail(`${shape.name} was never merged`);
}

/** A virtio-net header cannot say that the IPv4 ID stands still, and RFC 6864 §4.1 lets it count up instead. */
const withoutId = (frame) => Buffer.from(frame).fill(0, 6, 8).fill(0, 12, 14);

const sorted = (frames) => [...frames].sort(Buffer.compare);

function difference(shape, arrived, judged, order) {
  if (arrived.length !== judged.length) return `${arrived.length} of ${judged.length} arrived`;
  const [frames, expected] = [arrived, judged].map((list) => order(shape.options.fixedId ? list.map(withoutId) : list));
  const wrong = frames.findIndex((frame, index) => !frame.equals(expected[index]));
  if (wrong < 0) return undefined;
  const isLate = expected.some((frame) => frame.equals(frames[wrong]));
  const [got, wanted] = [frames, expected].map((list) => list[wrong].toString('hex', 0, 120));
  return `segment ${wrong} is ${isLate ? 'out of order' : `${got}, not ${wanted}`}`;
}

async function counters({ a, b, c }) {
  const metric = async (node, name) => {
    const page = await text(await request({ stateDir: node.stateDir }, '/metrics'));
    return Number(new RegExp(`^spbd_service_${name}_frames_total\\S* (\\d+)`, 'm').exec(page)[1]);
  };
  const sum = async (node, names, field) =>
    (await node.show('ports')).reduce((total, row) => total + (names.includes(row.port) ? row[field] : 0), 0);
  return {
    portIn: await sum(a, WAYS, 'rxFrames'),
    serviceIn: await metric(a, 'received'),
    serviceOut: await metric(c, 'sent'),
    portOut: await sum(c, ['out'], 'txFrames'),
    transit: await sum(b, ['west'], 'rxFrames'),
    inKernel: await sum(a, WAYS, 'kernelFrames'),
  };
}

async function setSuperframes({ a, b, c, lab }, [west, east]) {
  for (const [node, ports] of [
    [a, { east: west }],
    [b, { west, east }],
    [c, { west: east }],
  ]) {
    const config = parse(readFileSync(node.config, 'utf8'));
    for (const port of config.ports) port.superframes = ports[port.interface];
    writeFileSync(node.config, stringify(config));
    await requestJson({ stateDir: node.stateDir }, '/api/v1/reload', { method: 'POST', body: {} });
  }
  await eventually(async () => {
    const isOn = async (node) => /^tcp-segmentation-offload: on/m.test(await node.exec('ethtool', '-k', 'east'));
    assert.deepEqual([await isOn(a), await isOn(b)], [west, east], `superframes in ${lab.name}`);
  });
}

/** Sends a plain frame, and waits until these bridges know its source. */
async function introduce(sender, from, to, bridges, header = Buffer.alloc(0)) {
  await eventually(async () => {
    sender.send(Buffer.concat([header, customerFrame({ from, to, text: 'hello' })]));
    for (const node of bridges) assert.ok((await node.show('macs')).some(({ address }) => address === from));
  });
}

/** The hosts' own stacks: the tunnel's options if there is one, the IP version, and the transport. */
const TUNNELS = ['noudpcsum', 'udpcsum'];
const FLOWS = [0, 1, 2].flatMap((network) => [
  [network, hex(`0a000${network}02`)],
  [network, hex(`20010db8000${network}${'00'.repeat(9)}02`)],
]);
const [SOL_UDP, UDP_SEGMENT] = [17, 103];

async function startStacks(t, { h1, h2 }) {
  for (const [node, port, self] of [
    [h1, 'a-host', 1],
    [h2, 'a', 2],
  ]) {
    const address = (device, network) => [
      `echo 0 > /proc/sys/net/ipv6/conf/${device}/disable_ipv6`,
      `ip address add 10.0.${network}.${self}/24 dev ${device}`,
      `ip address add 2001:db8:${network}::${self}/64 dev ${device} nodad`,
    ];
    await sh(
      node,
      'echo 1 > /proc/sys/net/ipv4/conf/all/arp_ignore',
      ...address(port, 0),
      ...TUNNELS.flatMap((options, index) => [
        `ip link add name vx${index} up mtu 1450 type vxlan id 1 remote 10.0.0.${3 - self} dstport ${4789 + index} ${options}`,
        ...address(`vx${index}`, index + 1),
      ]),
      // A window that is wide from the start lets TCP make its largest frames at once.
      `ip route replace 10.0.0.0/24 dev ${port} initcwnd 400 initrwnd 400`,
      `ip route add 2001:db8::/64 dev ${port} metric 1 initcwnd 400 initrwnd 400`,
    );
  }
  allowBigTcp(t, h1, 'a-host');
}

async function receive(flow, bytes) {
  const chunks = [];
  let length = 0;
  await until(() => {
    for (const chunk of flow.read()) length += chunks[chunks.push(chunk) - 1].length;
    return length >= bytes;
  });
  return chunks;
}

const STREAM = pattern(1_000_000);

async function assertStacks(t, { a, b, c, h1, h2, fabric }) {
  for (const [network, address] of FLOWS) {
    const name = `IPv${address.length === 4 ? 4 : 6} ${network ? `in VXLAN with ${TUNNELS[network - 1]}` : 'bare'}`;
    const stream = await connection(t, h1, h2, 'tcp', address);
    const sent = STREAM.subarray(0, network ? 100_000 : undefined);
    stream.send(sent);
    assert.ok(Buffer.concat(await receive(stream, sent.length)).equals(sent), `TCP over ${name}`);

    // Eight datagrams in one call, then a plain one, as QUIC sends.
    const datagrams = await connection(t, h1, h2, 'udp', address);
    datagrams.setOption(SOL_UDP, UDP_SEGMENT, 1000);
    const count = network ? 90 : 1800;
    const arrived = [];
    for (let first = 0; first < count; first += 90) {
      const burst = Buffer.from(STREAM.subarray(0, 90_000));
      for (let index = 0; index < 90; index++) burst.writeUInt32BE(first + index, 1000 * index);
      for (let at = 0; at < burst.length; at += 9000) {
        datagrams.send(burst.subarray(at, at + 8000));
        datagrams.send(burst.subarray(at + 8000, at + 9000));
      }
      arrived.push(...(await receive(datagrams, burst.length)).map((datagram) => datagram.readUInt32BE(0)));
      assert.equal(arrived.length, first + 90, `UDP over ${name}`);
    }
    assert.equal(arrived.filter((number, index) => number !== index).length, 0, `late datagrams over ${name}`);
    fabric.far.read();
    const longest = fabric.ports.host.read().reduce((most, frame) => Math.max(most, frame.length), 0);
    assert.ok(longest > (network ? 8000 : 66_000), `the longest frame of ${name} was ${longest}`);
  }
  // TCP would have made up for these. Nobody reads the tap, so floods do fill its queue.
  const drops = (await Promise.all([a, b, c].map((node) => node.show('drops')))).flat();
  const isLoss = ({ reason, port }) => /bad-offload|too-big|send-failed|overflow/.test(reason) && port !== 'guest';
  assert.deepEqual(drops.filter(isLoss), []);
}

for (const datapath of ['userspace', 'kernel']) {
  test(`the ${datapath} datapath carries merged frames as the Linux bridge does`, needsRoot, async (t) => {
    const net = await build(t, datapath);
    const { a, c, fabric, bridge } = net;
    const expected = new Map();
    for (const shape of SHAPES) {
      await carryMerged(bridge, shape, residentOf, NOBODY, (frames) => {
        assert.equal(frames.length, shape.count, `the Linux bridge, ${shape.name}`);
        expected.set(shape, frames);
      });
    }

    const plain = (way) => Buffer.alloc(way === 'host' || way === 'guest' ? 10 : 0);
    await introduce(fabric.far, FAR, NOBODY, [a, c]);
    for (const way of WAYS) await introduce(fabric.senders[way], residentOf(way), FAR, [a, c], plain(way));
    const PATHS = {
      'a known source to a known address': [residentOf, FAR],
      'a known source to an unknown address': [residentOf, NOBODY],
      'a known source to a group': [residentOf, '01:00:5e:00:01:01'],
      'a new source to a known address': [stranger, FAR],
      'a new source to an unknown address': [stranger, NOBODY],
    };

    const assertShapes = async (source, to) => {
      const before = await counters(net);
      const faults = [];
      let total = 0;
      for (const shape of SHAPES) {
        await carryMerged(fabric, shape, source, to, (frames) => {
          total += shape.count;
          // Once a source is learned, its frames stay in the kernel, and may pass those that still wait for the daemon.
          const order = datapath === 'kernel' && source === stranger ? sorted : (list) => list;
          const fault = difference(shape, frames, expected.get(shape), order);
          if (fault) faults.push(`${shape.name}: ${fault}`);
        });
      }
      assert.deepEqual(faults, []);
      const { transit, inKernel, ...edges } = Object.fromEntries(
        Object.entries(await counters(net)).map(([name, value]) => [name, value - before[name]]),
      );
      assert.deepEqual(edges, { portIn: total, serviceIn: total, serviceOut: total, portOut: total });
      // The link has its hellos too.
      assert.ok(transit >= total && transit < total + 100, `${transit} frames in transit, of ${total}`);
      if (source === residentOf) assert.equal(inKernel, datapath === 'kernel' ? total : 0);
    };
    const inEachMode = async (action) => {
      for (const superframes of LINKS[datapath]) {
        if (datapath === 'kernel') await setSuperframes(net, superframes);
        await action(`superframes ${superframes.map((isOn) => (isOn ? 'on' : 'off')).join(' then ')}`);
      }
    };

    await inEachMode(async (mode) => {
      for (const [path, [source, to]] of Object.entries(PATHS)) {
        await t.test(`from ${path}, ${mode}`, () => assertShapes(source, to));
      }
    });
    await startStacks(t, net);
    await inEachMode((mode) => t.test(`from the hosts' own stacks, none late, ${mode}`, (t) => assertStacks(t, net)));

    await t.test(
      `from a guest with UFO, ${datapath === 'kernel' ? 'in fragments' : 'or counts the loss'}`,
      async () => {
        // Linux picks an IPv6 fragment's identification at random.
        const comparable = ({ frames }) => frames.map((frame) => (frame[0] === 0x86 ? frame.fill(0, 46, 50) : frame));
        for (const [index, shape] of FRAGMENTED.entries()) {
          const fragments = comparable(await carry(bridge, shape, residentOf('guest'), NOBODY));
          assert.equal(fragments.length, shape.count);
          if (datapath === 'kernel') {
            assert.deepEqual(comparable(await carry(fabric, shape, residentOf('guest'), FAR)), fragments);
          } else {
            fabric.senders.guest.send(shape.sent[0]);
            await eventually(async () => assert.equal(await a.drops('bad-offload', 'guest'), index + 1));
          }
        }
      },
    );
  });
}
