/**
 * The same seeded frames through both datapaths, in every VLAN mode and by every kind of selector.
 *
 *   ha, ha2 = a - b - s - c = hc, hc2        s is an S2IS, and the link from b to d has too small an MTU
 *                 |
 *                 d = hd, hd2
 *
 * In the scene with a segment, a, b and d share a hub instead, and hb2 is on a port of b that its spanning tree blocks.
 */
import assert from 'node:assert/strict';
import { text } from 'node:stream/consumers';
import { test } from 'node:test';
import { encodeBpdu, wrapBpdu } from '../../codec/bpdu.ts';
import { groupAddress } from '../../codec/pbb.ts';
import { request } from '../../daemon/client.ts';
import { seeded } from '../../lab/sim/random.ts';
import { spbd } from '../support/cli.ts';
import { capture, sendFrames } from '../support/frames.ts';
import { deploy, eventually, links, needsRoot, succeeded } from '../support/lab.ts';
import { ethernet } from '../support/sim.ts';

const [C, S] = [0x8100, 0x88a8];
const BRIDGES = ['a', 'b', 's', 'c', 'd'];
const B_MACS = ['01', '02', '03', '04', '05', '99'].map((last) => `02:00:00:00:00:${last}`);
const GROUP = '01:00:5e:00:00:07';
/** LACP, PAUSE, 802.1X and LLDP. */
const LINK_FRAMES = [
  ['01:80:c2:00:00:02', 0x8809],
  ['01:80:c2:00:00:01', 0x8808],
  ['01:80:c2:00:00:03', 0x888e],
  ['01:80:c2:00:00:0e', 0x88cc],
];

/** A station on an attachment of its own. `port` has the keys of that, and `tags` select it. */
const whole = (host) => ({ host, port: { interface: 'whole' }, tags: [] });
const onTrunk = (host, keys, ...tags) => ({ host, port: { interface: 'trunk', ...keys }, tags });
const atBothEnds = (keys, ...tags) => ['ha2', 'hc2'].map((host) => onTrunk(host, keys, ...tags));
const single = (vlan, keys = {}) => atBothEnds({ vlan, ...keys }, [C, vlan]);

/** Each service's keys by bridge, and its stations. */
const SERVICES = {
  tandem: [
    () => ({ isid: 1000 }),
    [...['ha', 'hc', 'hd', 'hs'].map(whole), ...single(10), ...atBothEnds({ 's-vlan': 100 }, [S, 100])],
  ],
  'head-end': [
    () => ({ isid: 2000, vid: 4052, replication: 'head-end' }),
    [
      ...single(20),
      ...atBothEnds({ 's-vlan': 200, vlan: 20 }, [S, 200], [C, 20]),
      onTrunk('hd2', { vlan: 20 }, [C, 20]),
    ],
  ],
  etree: [
    () => ({ isid: 3000, etree: { 'leaf-isid': 3001 } }),
    [onTrunk('ha2', { vlan: 30 }, [C, 30]), ...single(31, { leaf: true }), ...single(32, { leaf: true })],
  ],
  sets: [
    () => ({ isid: 4000 }),
    [
      ...atBothEnds({ vlan: 'untagged+40-46' }, [C, 40]),
      onTrunk('hc2', { 's-vlan': 300, vlan: '40-41' }, [S, 300], [C, 40]),
    ],
  ],
  // The one at d is silent. It is on no tree, and a sends to it on a VID other than its own.
  vendors: [
    (bridge) => ({
      isid: 6000,
      'receive-vids': [4051, 4052],
      ...(bridge === 'd' ? { vid: 4052, replication: 'head-end', receive: false } : { 'copy-to-silent': true }),
      ...(bridge === 'c' && { vid: 4052 }),
    }),
    [
      ...single(90, { tunnel: ['lacp', 'lldp'] }),
      onTrunk('hd2', { vlan: 90 }, [C, 90]),
      onTrunk('hs2', { vlan: 90, tunnel: ['lacp'] }, [C, 90]),
    ],
  ],
  static: [(bridge) => ({ isid: 5000, vid: 300, peer: B_MACS[bridge === 'a' ? 3 : 0] }), single(50)],
  spbv: [
    (bridge) => ({ vid: 100, groups: [{ address: GROUP, receive: bridge !== 'c' }] }),
    [
      ...single(60, { tunnel: ['lacp'] }),
      ...single(61),
      ...['hd2', 'hs2'].map((host) => onTrunk(host, { vlan: 60 }, [C, 60])),
    ],
  ],
  gated: [() => ({ isid: 7000 }), [...single(95), onTrunk('hb2', { vlan: 95, stp: 'root' }, [C, 95])]],
  paths: [() => ({ vid: 110 }), [...single(70, { tunnel: ['lacp'] }), ...single(71)]],
  trees: [
    () => ({ vid: 100 }),
    [...single(80, { tunnel: ['lacp'] }), ...single(81), onTrunk('hd2', { vlan: 80 }, [C, 80])],
  ],
};

const STATIC_WAYS = { a: [null, 'east'], b: ['west', 'east'], s: ['west', 'east'], c: ['west', null], d: [null, null] };
const staticVlan = (bridge) => ({
  vid: 300,
  mode: 'static',
  rows: STATIC_WAYS[bridge].flatMap((out, far) => (out ? { address: B_MACS[3 * far], out } : [])),
});
const spvidOf = (bridge) => 3600 + BRIDGES.indexOf(bridge);

/** SPBV and Fastpath's trees cannot share a bridge. `drops` must all occur, or the comparison shows too little. */
const SCENES = {
  'the modes of SPB, and static VLANs': {
    services: ['tandem', 'head-end', 'etree', 'sets', 'vendors', 'static', 'spbv'],
    vlans: (bridge) => [
      ...[4051, 4052].map((vid, index) => ({ vid, ect: index + 1 })),
      staticVlan(bridge),
      { vid: 100, mode: 'spbv', spvid: spvidOf(bridge) },
    ],
    drops:
      'runt malformed rpfc too-big not-pbb unknown-vid unknown-isid no-service same-port etree other-vlan no-tree link-local shared-tree',
  },
  'a shared segment, and a blocked port': {
    services: ['sets', 'static', 'spbv', 'gated'],
    vlans: (bridge) => [4051, staticVlan(bridge), { vid: 100, mode: 'spbv', spvid: spvidOf(bridge) }],
    hasHub: true,
    drops: 'filtered port-down',
  },
  'the modes of Fastpath': {
    services: ['paths', 'trees'],
    vlans: (bridge) => [
      { vid: 110, mode: 'fastpath', 'lock-time': '60s' },
      { vid: 100, mode: 'fastpath-trees', spvid: spvidOf(bridge) },
    ],
    drops: 'too-big no-service same-port rpfc no-tree link-local',
  },
};

const isBlocked = ({ port }) => port.stp === 'root';

/** The port discards for the 40 s that this lasts, and then for a forward delay. */
function betterRoot() {
  const root = { priority: 0, address: '00:00:00:00:00:01' };
  const vector = { root, rootCost: 0, bridge: root, portId: 1 };
  const times = { messageAge: 0, maxAge: 40, helloTime: 2, forwardDelay: 30 };
  return wrapBpdu(
    encodeBpdu({ type: 'configuration', version: 0, flags: 0, ...vector, ...times }),
    root.address,
  ).view();
}

const stationsOf = ({ services }) =>
  services
    .flatMap((service) => SERVICES[service][1].map((station) => ({ ...station, service })))
    .map((station, index) => ({ ...station, mac: `0a:00:00:00:00:${(16 + index).toString(16)}` }));

function topology(scene, datapath) {
  const bridge = (name) => {
    const services = scene.services.flatMap((service) => {
      const [keys, stations] = SERVICES[service];
      const ports = stations.filter(({ host }) => host[1] === name).map(({ port }) => port);
      return ports.length > 0 ? { ...keys(name), ports } : [];
    });
    const own = { s: { role: 's2is' }, c: { 'b-tag': '0x8100' } }[name];
    return [name, { vlans: scene.vlans(name), services, ...own }];
  };
  const hosts = [...new Set(stationsOf(scene).map(({ host }) => host))];
  return {
    defaults: { datapath, 'stp-forward-delay': '30s' },
    nodes: Object.fromEntries([
      ...BRIDGES.map(bridge),
      ...hosts.map((host) => [host, { kind: 'host' }]),
      ...(scene.hasHub ? [['hub', { kind: 'hub' }]] : []),
    ]),
    links: [
      ...links('b:east s:west', 's:east c:west'),
      ...links(...hosts.map((host) => `${host[1]}:${host[2] ? 'trunk' : 'whole'} ${host}:eth0`)),
      ...(scene.hasHub
        ? links('a:east hub:pa', 'b:west hub:pb', 'd:north hub:pd')
        : [...links('a:east b:west'), { endpoints: ['b:south', 'd:north'], mtu: 1200 }]),
    ],
  };
}

/** By the host or bridge that sends them. No frame moves a station, so their order cannot matter. */
function makeFrames(stations) {
  const random = seeded(1);
  const pick = (...choices) => choices[Math.floor(random() * choices.length)];
  const mostly = (usual, ...rare) => (random() < 0.85 ? usual : pick(...rare));
  const tag = (type, vid) => [type, (pick(0, 0, 3, 15) << 12) | vid];
  const customer = (from, outer) => {
    const known = pick(...stations.filter(({ service }) => service === from.service)).mac;
    // A Fastpath to a host that is not there would be sought at times of its own.
    const unknown = from.service === 'paths' ? known : '0a:00:00:00:99:99';
    const to = pick(known, mostly(known, '01:80:c2:00:00:0e'), pick(known, 'ff:ff:ff:ff:ff:ff', GROUP, unknown));
    const own = pick([], [], [], [tag(C, 7)], [tag(S, 0)], [tag(S, 8), tag(C, 9)], [tag(S, 8), tag(C, 9), tag(C, 6)]);
    const tags = [...outer, ...own];
    const size = Math.min(pick(2, 19, 20, 39, 40, 46, 46, 300, 1164, 1178, 1179, 1200, 1500), 1500 - 4 * tags.length);
    const payload = Buffer.from(Array.from({ length: size }, () => 256 * random()));
    const type = pick(0x0800, 0x86dd, 0x0806, 0x88b6, 0x88e7, 0x88b5, 46);
    if (random() < 0.08) {
      const [address, linkType] = pick(...LINK_FRAMES, LINK_FRAMES[0], [known, 0x8808]);
      return ethernet({ from: from.mac, to: address, tags: outer, type: linkType, payload: Buffer.alloc(46, 1) });
    }
    return ethernet({ from: mostly(from.mac, from.mac, '0b:00:00:00:00:01'), to, tags, type, payload });
  };
  const selecting = ({ service, tags }) => {
    const right = tags.map(([type, vid]) => tag(type, service === 'sets' && type === C ? pick(40, 41, 45, 47) : vid));
    return tags.length > 0 ? mostly(right, right, [tag(C, 99)], [tag(S, 99)]) : [];
  };
  const encapsulated = (from, { isid, vid = 4051 }) => {
    const iTag = Buffer.alloc(4);
    iTag.writeUInt32BE(mostly(isid, 9000, isid + 0x01000000, isid + 0xb0000000));
    const frame = ethernet({
      from: mostly(B_MACS[0], ...B_MACS),
      to: pick(...B_MACS, B_MACS[3], mostly(groupAddress(mostly(1, 4), isid), '01:1e:83:00:03:e8')),
      tags: [tag(pick(S, C), mostly(isid === 6000 ? pick(4051, 4052) : vid, 77))],
      type: mostly(0x88e7, 0x0800),
      payload: Buffer.concat([iTag, customer(from, [])]),
    });
    return frame.subarray(0, mostly(1540, 22, 35, 36, 50));
  };

  const frames = Object.fromEntries(['a', ...stations.map(({ host }) => host)].map((sender) => [sender, []]));
  for (let count = 0; count < 60 * stations.length; count++) {
    const from = pick(...stations);
    frames[from.host].push(customer(from, selecting(from)));
  }
  // These bear the roots' I-SID.
  const injected = stations.filter(({ host, service, port }) => host[1] === 'a' && service !== 'paths' && !port.leaf);
  for (let count = 0; count < 40 * injected.length; count++) {
    const from = pick(...injected);
    const keys = SERVICES[from.service][0]('a');
    const tree = tag(C, mostly(spvidOf('a'), spvidOf('c'), 3700));
    frames.a.push(keys.isid ? encapsulated(from, keys) : customer(from, [tree]));
  }
  return frames;
}

async function countersOf(lab) {
  const found = {};
  const refreshes = new Map();
  for (const bridge of lab.bridges) {
    for (const { port, kind, ...row } of await bridge.show('ports')) {
      const fields = kind === 'customer' ? ['rxFrames', 'rxBytes', 'txFrames', 'txBytes'] : [];
      for (const field of [...fields, 'kernelFrames']) found[`${bridge.name}:${port} ${field}`] = row[field];
    }
    for (const { port, reason, frames } of await bridge.show('drops'))
      found[`${bridge.name}:${port} ${reason}`] = frames;
    const metrics = await text(await request({ stateDir: bridge.stateDir }, '/metrics'));
    for (const [, series, value] of metrics.matchAll(
      /^spbd_(service_(?:received|sent|replicated|flooded)_\S+) (\d+)$/gm,
    ))
      found[`${bridge.name} ${series}`] = Number(value);
    for (const [, port, value] of metrics.matchAll(/^spbd_segment_refreshes_total\{port="(\w+)"\} (\d+)$/gm))
      refreshes.set(`${bridge.name}:${port}`, Number(value));
  }
  // A bridge on a segment tells switches of its ways at times of its own, and the others filter those frames.
  for (const hearer of refreshes.keys())
    for (const [sender, count] of refreshes) if (sender !== hearer) found[`${hearer} filtered`] -= count;
  // Fastpath's trees announce stations at times of their own, and those frames are floods.
  return Object.entries(found).filter(([key]) => !(lab.announces && /flooded.*vid100/.test(key)));
}

/** With `expected`, waits for that outcome, and fails if it does not come. */
async function outcome(t, scene, datapath, expected?) {
  const lab = await deploy(t, topology(scene, datapath));
  lab.announces = scene.services.includes('trees');
  const stations = stationsOf(scene);
  const frames = makeFrames(stations);
  const hosts = Object.keys(frames).filter((name) => name !== 'a');
  const send = async (name, some) => {
    for (let at = 0; at < some.length; at += 100)
      await sendFrames(lab.node(name), name === 'a' ? 'east' : 'eth0', some.slice(at, at + 100));
  };
  const hello = ({ mac, tags }, text, to?) => ethernet({ from: mac, to, tags, payload: Buffer.from(text.padEnd(46)) });
  const hears = (one, other) =>
    one !== other &&
    one.service === other.service &&
    !(one.port.leaf && other.port.leaf) &&
    ![one, other].some(isBlocked);
  const recordings = {};
  /** Each station speaks to those that `hears`, by one broadcast or by a frame for each. */
  const round = async (text, among, isUnicast = false) => {
    const words = (from) =>
      isUnicast ? among.filter((to) => hears(to, from)).map(({ mac }) => hello(from, text, mac)) : hello(from, text);
    await Promise.all(hosts.map((name) => send(name, among.filter(({ host }) => host === name).flatMap(words))));
    for (const name of hosts) {
      const heard = among.filter(({ host }) => host === name).flatMap((to) => among.filter((from) => hears(to, from)));
      await eventually(() => assert.equal(recordings[name].carrying(text).length, heard.length, `${text} at ${name}`));
    }
  };

  for (const { host } of stations.filter(isBlocked)) {
    await send(host, [betterRoot()]);
    await eventually(async () => assert.equal((await lab.node(host[1]).show('stp'))[0].state, 'better-root'));
  }
  const offer = 'ether dst 01:80:c2:00:00:0e and ether[12:2] = 0x88b5 and ether[14:4] = 0x53504244';
  const timed = ['09:00:2b:00:00:05', '01:80:c2:00:00:14', '03:53:42:00:00:02', '03:00:00:00:00:00'];
  const filter = `not (ether dst ${timed.join(' or ether dst ')}) and not (${offer})`;
  const places = [...hosts.map((host) => `${host}:eth0`), 'b:west', 'b:east', 'c:west'].map(async (end) => {
    const [node, port] = end.split(':');
    if (port === 'eth0') await lab.node(node).exec('sh', '-c', 'echo 1 > /proc/sys/net/ipv6/conf/all/disable_ipv6');
    recordings[port === 'eth0' ? node : end] = await capture(lab.node(node), port, { filter });
  });
  await Promise.all(places);
  await round('learn', stations);
  // No flood of a leaf reaches c, which has no root. It learns them from the unicast that it refuses.
  const leavesAt = (name) => stations.filter(({ host, port }) => host === name && port.leaf);
  for (const leaf of leavesAt('ha2')) {
    await send('ha2', [hello(leaf, 'refused', leavesAt('hc2')[0].mac)]);
    await eventually(async () => assert.match(JSON.stringify(await lab.node('c').show('macs')), RegExp(leaf.mac)));
  }
  const pairs = stations.filter(({ service }) => service === 'paths');
  await round('pair', pairs, true);
  // The bridges are read one by one, so a frame that is on its way could be counted at one end only.
  let before;
  await eventually(async () => assert.deepEqual(before, (before = Object.fromEntries(await countersOf(lab)))));
  await Promise.all(Object.entries(frames).map(([name, some]) => send(name, some)));
  await round('last', stations);

  const read = async () => {
    const counts = (await countersOf(lab)).map(([key, value]) => [key, value - (before[key] ?? 0)]);
    const fromHostStack = (frame) => frame.includes(Buffer.from('86dd6000', 'hex'));
    const seen = Object.entries(recordings).map(([place, { frames }]) => [
      place,
      frames()
        .flatMap((frame) => (fromHostStack(frame) ? [] : frame.toString('hex')))
        .sort(),
    ]);
    return {
      seen: Object.fromEntries(seen),
      counts: Object.fromEntries(counts.filter(([key, value]) => value > 0 && !key.endsWith('kernelFrames'))),
      inKernel: Object.fromEntries(counts.filter(([key]) => key.endsWith('kernelFrames'))),
    };
  };
  // In the daemon each service's frames keep their order, so the last round has come last. The kernel's overtake.
  let former;
  const result = await eventually(async () => {
    const [earlier, now] = [expected ?? former, (former = await read())];
    assert.deepEqual(now.counts, earlier?.counts);
    for (const place of Object.keys(now.seen)) assert.deepEqual(now.seen[place], earlier.seen[place], place);
    return now;
  });
  await lab.destroy();
  return { ...result, frames };
}

for (const [name, scene] of Object.entries(SCENES)) {
  test(`both datapaths send, count and drop the same frames in ${name}`, needsRoot, async (t) => {
    const user = await outcome(t, scene, 'userspace');
    const { inKernel, frames } = await outcome(t, scene, 'kernel', user);

    // The comparison means something only if the kernel took its share everywhere, and every kind of fault occurred.
    for (const [place, seen] of Object.entries(user.seen))
      assert.ok(place === 'hb2' ? seen.length === 0 : seen.length > 20, place);
    for (const [port, count] of Object.entries(inKernel))
      assert.ok(port.startsWith('b:trunk') ? count === 0 : count > 5, `${port}: ${count}`);
    assert.ok(inKernel['a:trunk kernelFrames'] > 0.55 * frames.ha2.length, JSON.stringify(inKernel));
    const isBare = (hex) => /^.{24}(88a8|8100).fd[34]0800/.test(hex);
    if (scene.services.includes('vendors')) assert.ok(user.seen['c:west'].some(isBare), 'no I-TAG, past b and s');
    const isLacp = (hex) => hex.startsWith('0180c2000002');
    assert.deepEqual([user.seen.hc2.some(isLacp), user.seen.hd2.some(isLacp)], [true, false]);
    const reasons = new Set(Object.keys(user.counts).map((key) => key.split(' ')[1]));
    for (const reason of scene.drops.split(' ')) assert.ok(reasons.has(reason), reason);
  });
}

/**
 *   hs = site == a - r = hr       The site has two members to a, and one to b. a and b have hosts too.
 *            \\= b -/
 */
function lagTopology(datapath) {
  const services = (lag) => [
    { isid: 1000, ports: [{ interface: 'host', vlan: 10 }, ...(lag ? [{ interface: lag, vlan: 10 }] : [])] },
    {
      isid: 2000,
      replication: 'head-end',
      ports: ['host', lag].filter(Boolean).map((name) => ({ interface: name, 's-vlan': 20 })),
    },
  ];
  const twin = (...interfaces) => ({ lags: [{ name: 'rack', id: 7, interfaces }], services: services('rack') });
  const site = {
    lags: [{ name: 'up', interfaces: ['m1', 'm2', 'm3'] }],
    services: [{ isid: 1, ports: ['up', 'host'] }],
  };
  return {
    defaults: { datapath },
    nodes: {
      ...{ a: twin('m1', 'm2'), b: twin('m3'), r: { services: services() }, s: site },
      ...Object.fromEntries([...'abrs'].map((name) => [`h${name}`, { kind: 'host' }])),
    },
    links: links(
      'a:r r:a',
      'b:r r:b',
      'a:m1 s:m1',
      'a:m2 s:m2',
      'b:m3 s:m3',
      ...[...'abrs'].map((name) => `${name}:host h${name}:eth0`),
    ),
  };
}

async function lagOutcome(t, datapath, expected?) {
  const lab = await deploy(t, lagTopology(datapath));
  const [hosts, selectors] = [
    ['ha', 'hb', 'hr', 'hs'],
    [
      [C, 10],
      [S, 20],
    ],
  ];
  const rack = async (name) => (await lab.node(name).show('lags'))[0];
  // Sides and floods go to whoever comes first.
  if ((await rack('s')).members[0].partnerPort >> 4 !== 1 || !(await rack('a')).floods) {
    for (const name of 'ba') await lab.command('node', 'stop', name);
    for (const name of 'ab') {
      await lab.command('node', 'start', name);
      await eventually(async () => assert.equal((await rack(name)).state, 'up'));
    }
    await lab.converged();
  }
  const recordings = {};
  for (const end of [...hosts.map((host) => `${host}:eth0`), 's:m1', 's:m2', 's:m3', 'r:a', 'r:b']) {
    const [node, port] = end.split(':');
    recordings[end] = await capture(lab.node(node), port, { filter: 'not ether dst 09:00:2b:00:00:05' });
  }
  // The site's switch has one table, so each service has its own addresses.
  const mac = (host, service, last = 0) => `0a:00:00:0${service}:0${hosts.indexOf(host)}:0${last}`;
  const round = async (word, last) => {
    const say = (host) =>
      selectors.map((tag, at) =>
        ethernet({ from: mac(host, at, last), tags: [tag], payload: Buffer.from(word.padEnd(46)) }),
      );
    for (const host of hosts) await sendFrames(lab.node(host), 'eth0', say(host));
    for (const host of hosts) await eventually(() => assert.equal(recordings[`${host}:eth0`].carrying(word).length, 6));
  };
  await round('learn', 0);
  // The twins go on knowing these, and r floods for them.
  await round('quiet', 1);
  for (const service of [0, 1])
    succeeded(await spbd('flush', '--state-dir', lab.node('r').stateDir, '--address', mac('hs', service, 1)));

  const random = seeded(2);
  const pick = (...choices) => choices[Math.floor(random() * choices.length)];
  const frameFrom = (host) => {
    const service = pick(0, 1);
    const to = pick(
      mac(pick(...hosts), service),
      mac('hs', service, pick(0, 1)),
      pick('ff:ff:ff:ff:ff:ff', '0a:00:00:00:99:99'),
    );
    const payload = Buffer.from(Array.from({ length: pick(19, 23, 24, 43, 46, 300) }, () => 256 * random()));
    const type = pick(0x0800, 0x0800, 0x86dd, 0x88b6);
    [payload[0], payload[6], payload[7], payload[9]] = [
      pick(0x45, 0x46, 0x4f),
      type === 0x0800 ? pick(0, 0x40, 0x20) : pick(6, 17, 58),
      0,
      pick(6, 17, 1),
    ];
    const own = pick(
      [],
      [],
      [[C, 7]],
      [
        [C, 7],
        [C, 8],
      ],
      [
        [C, 7],
        [C, 8],
        [C, 9],
      ],
    );
    return ethernet({ from: mac(host, service), to, tags: [selectors[service], ...own], type, payload });
  };
  const counts = async () =>
    (await countersOf(lab)).filter(([key]) => !/:m\d [rt]x|no-service|port-down|rpfc|^s /.test(key));
  const before = Object.fromEntries(await counts());
  for (const host of hosts)
    for (let batch = 0; batch < 2; batch++)
      await sendFrames(
        lab.node(host),
        'eth0',
        Array.from({ length: 100 }, () => frameFrom(host)),
      );
  await round('last', 0);
  let former;
  const result = await eventually(async () => {
    const grown = (await counts()).map(([key, value]) => [key, value - (before[key] ?? 0)]).filter(([, by]) => by > 0);
    const seen = Object.entries(recordings).map(([place, { frames }]) => [
      place,
      frames()
        .map((frame) => frame.toString('hex'))
        .filter((hex) => /^(.{12}|.{56})0a0000/.test(hex))
        .sort(),
    ]);
    const [earlier, now] = [
      expected ?? former,
      (former = {
        seen: Object.fromEntries(seen),
        counts: Object.fromEntries(grown.filter(([key]) => !/kernelFrames|:host rx/.test(key))),
        inKernel: Object.fromEntries(grown.filter(([key]) => key.endsWith('kernelFrames'))),
      }),
    ];
    assert.deepEqual(now.counts, earlier?.counts);
    for (const place of Object.keys(now.seen)) assert.deepEqual(now.seen[place], earlier.seen[place], place);
    return now;
  });
  await lab.destroy();
  return result;
}

test(
  'both datapaths choose the same twin and member of a LAG, and leave the same frames to the twin',
  needsRoot,
  async (t) => {
    const user = await lagOutcome(t, 'userspace');
    const { inKernel } = await lagOutcome(t, 'kernel', user);
    for (const [place, seen] of Object.entries(user.seen)) assert.ok(seen.length > 20, place);
    for (const port of ['a:m1', 'a:m2', 'b:m3', 'a:r', 'b:r', 'r:host'])
      assert.ok(inKernel[`${port} kernelFrames`] > 5, `${port}: ${JSON.stringify(inKernel)}`);
    assert.ok(user.counts['b:r twin-delivers'] > 5, JSON.stringify(user.counts));
  },
);
