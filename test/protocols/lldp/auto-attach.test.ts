import assert from 'node:assert/strict';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { foreseeOutages } from '../../../bridge/dry-run.ts';
import { explain } from '../../../bridge/explain.ts';
import { checkDocument, checkEdited } from '../../../daemon/config/overlay.ts';
import { describeConfig } from '../../../daemon/config/schema.ts';
import { foresee } from '../../../lab/warnings.ts';
import { lldp } from '../../../protocols/lldp/index.ts';
import { digestOf, wish } from '../../support/auto-attach.ts';
import { scratch } from '../../support/cli.ts';
import { diceOf } from '../../support/dice.ts';
import { chain, converged, ethernet, ring, topologyOf } from '../../support/sim.ts';

const served = (keys = {}) => ({ 'auto-attach': [{ interface: 'aa', isids: '1000-1999', ...keys }] });

const network = (a = served(), more = {}) =>
  converged({ links: chain('a b c'), services: { 1000: ['c'], 1001: ['c'], 2000: ['c'] }, nodes: { a }, ...more });

function ask(net, pairs, options?, node = 'a') {
  net.inject(node, 'aa', wish(pairs, options));
  net.advance(6000);
}

const tagged = (vlan) => ethernet({ from: '0a:00:00:00:00:77', tags: [[0x8100, vlan]] });
const reach = (net, vlan, node = 'a') =>
  net
    .send(node, 'aa', tagged(vlan))
    .deliveries.map((each) => `${each.node}:${each.port}`)
    .sort()
    .join(' ');
const states = (net) => net.show('a', 'attachments').map(({ vlan, isid, state }) => `${vlan} ${isid} ${state}`);
const codes = (net, node = 'a') => net.show(node, 'problems').map(({ code }) => code);
const sequence = (net) => net.show('c', 'database').find(({ lspId }) => lspId.includes('0001.00-00')).sequence;

function metric(net, name) {
  const family = lldp.metrics.find((each) => each.name === `spbd_auto_attach_${name}`);
  return [...family.read(net.node('a').bridge.protocols.of(lldp), net.now)][0][0];
}

/** The assignment TLV that a sent last, from its digest on. */
function overhear(net) {
  const [node, heard] = [net.node('a'), { list: undefined, frames: 0 }];
  const send = node.sendControl.bind(node);
  node.sendControl = (port, frame) => {
    if (port.name === 'aa' && frame.u16(12) === 0x88cc) {
      const bytes = Buffer.from(frame.view());
      const at = bytes.indexOf('00040d0c', 'hex');
      heard.list = at < 0 ? undefined : bytes.subarray(at + 4, at + (bytes.readUInt16BE(at - 2) & 0x1ff));
      heard.frames++;
    }
    send(port, frame);
  };
  return heard;
}

for (const role of ['full', 's2is']) {
  test(`a client of a bridge in role ${role} joins a service, and leaves it by omission`, () => {
    const net = network({ ...served(), role });
    const [config, heard] = [net.show('a', 'config'), overhear(net)];
    assert.equal(reach(net, 20), '');
    ask(net, [
      [20, 1000],
      [21, 1001],
    ]);
    assert.deepEqual([reach(net, 20), reach(net, 21)], ['c:c1000', 'c:c1001']);
    assert.equal(net.broadcast(1000, 'c').deliveries[0].frame.toString('hex', 12, 16), '81000014');
    assert.equal(heard.list.toString('hex', 32), '20140003e820150003e9');
    assert.deepEqual(
      net
        .show('a', 'services')
        .filter(({ local }) => local)
        .flatMap(({ ports }) => ports),
      ['aa.20', 'aa.21'],
    );
    assert.deepEqual([net.show('a', 'config'), codes(net), metric(net, 'attachments')], [config, [], 2]);
    ask(net, [[21, 1001]]);
    assert.deepEqual([reach(net, 20), reach(net, 21), states(net)], ['', 'c:c1001', ['21 1001 active']]);
    assert.ok(
      net.show('a', 'macs').every(({ isid }) => isid === 1001),
      'an address has outlived its attachment',
    );
    ask(net, []);
    assert.deepEqual([reach(net, 21), heard.list, net.broadcast(1001, 'c').hops], ['', undefined, []]);
  });
}

const ENDINGS = {
  'a shutdown frame': (net) => net.inject('a', 'aa', wish([], { ttl: 0 })),
  'the time to live': (net) => {
    net.advance(13_900);
    assert.equal(reach(net, 20), 'c:c1000');
    net.advance(100);
  },
  'a moment without carrier': (net) => [false, true].forEach((up) => net.node('a').setCarrier('aa', up)),
  'the removal of the port': (net) => net.edit('a', (file) => delete file['auto-attach']),
};

for (const [cause, end] of Object.entries(ENDINGS)) {
  test(`attachments go with ${cause}`, () => {
    const net = network();
    ask(net, [[20, 1000]], { ttl: 20 });
    end(net);
    net.advance(1);
    assert.deepEqual([states(net), net.broadcast(1000, 'c').deliveries], [[], []]);
    assert.equal(net.events('a', 'detached').length, 1);
  });
}

test('each refusal has its cause and its status, and an earlier claim keeps its place', () => {
  const services = [{ isid: 1500, ports: [{ interface: 'aa', vlan: 50 }] }];
  const net = network({ ...served({ isids: [255, '1000-1999'], limit: 2 }), services });
  const heard = overhear(net);
  ask(net, [[20, 1000]]);
  const refusals = [
    [20, 1001, /VLAN 20 is attached to I-SID 1000/],
    [21, 1000, /VLAN 20 is attached to I-SID 1000/],
    [22, 2000, /allows only 255,1000-1999/],
    [23, 255, /reserved/],
    [0, 1002, /no VLAN/],
    [4095, 1002, /no VLAN/],
    [50, 1003, /configured for service 1500/],
    [51, 1500, /configured in that service/],
  ];
  ask(net, [...refusals, [50, 1500], [24, 1004], [25, 1005], [20, 1000]]);
  const rows = net.show('a', 'attachments');
  for (const [vlan, isid, cause] of [...refusals, [25, 1005, /limit of 2/]])
    assert.match(rows.find((row) => row.vlan === vlan && row.isid === isid).reason, cause);
  assert.deepEqual(
    states(net).filter((each) => !each.endsWith('refused')),
    ['20 1000 active', '24 1004 active', '50 1500 configured'],
  );
  const answers = heard.list.toString('hex', 32).match(/.{10}/g);
  for (const answer of ['30160007d0', '40190003ed', '20320005dc'])
    assert.ok(answers.includes(answer), `${answer} is not in ${answers}`);
  assert.deepEqual([reach(net, 20), reach(net, 21), reach(net, 22)], ['c:c1000', '', '']);
  assert.deepEqual([new Set(codes(net)), metric(net, 'refused_requests')], [new Set(['attachment-refused']), 9]);
  const trace = (vlan) => explain(net.node('a').bridge, { port: 'aa', vlan }, net.now).steps[0];
  assert.match(
    [20, 22, 99].map(trace).join('\n'),
    /granted VLAN 20.*\n.*refused VLAN 22.*allows only.*\nno Auto Attach client/,
  );
  ask(net, [[20, 1000]]);
  assert.deepEqual(codes(net), []);
});

test('a client joins an E-Tree as a leaf, and only with both I-SIDs in its list', () => {
  const tree = (...ports) => [{ isid: 1100, etree: { 'leaf-isid': 2100 }, ports }];
  const nodes = {
    a: { ...served(), services: tree() },
    c: { services: tree('root', { interface: 'leaf', leaf: true }) },
  };
  const net = converged({ links: chain('a b c'), nodes });
  const allow = (isids) => {
    net.edit('a', (file) => (file['auto-attach'][0].isids = isids));
    net.advance(1000);
  };
  ask(net, [
    [20, 1100],
    [21, 2100],
  ]);
  assert.deepEqual([reach(net, 20), reach(net, 21)], ['', '']);
  allow(2100);
  assert.deepEqual([reach(net, 20), reach(net, 21)], ['', '']);
  allow([1100, 2100]);
  assert.deepEqual([reach(net, 20), reach(net, 21)], ['c:root', '']);
});

for (const role of ['full', 's2is']) {
  test(`the leaf I-SID of an E-Tree elsewhere leads a client of role ${role} nowhere`, () => {
    const services = [{ isid: 3000, etree: { 'leaf-isid': 1100 }, ports: ['root', { interface: 'leaf', leaf: true }] }];
    const net = converged({ links: chain('a b c'), nodes: { a: { ...served(), role }, c: { services } } });
    net.inject('a', 'aa', wish([[20, 1100]]));
    for (const step of [0, 1, 1, 5, 20, 100, 500, 3000]) {
      net.advance(step);
      const journeys = [net.inject('a', 'aa', tagged(20)), net.inject('c', 'leaf', net.frame('c'))];
      net.advance(2);
      assert.deepEqual(
        journeys.flatMap(({ deliveries }) => deliveries.map(({ port }) => port)),
        ['root'],
      );
    }
    assert.deepEqual(codes(net), ['isid-clash']);
  });
}

test('a reload that narrows the list detaches at once, and its dry run says so', () => {
  const net = network();
  ask(net, [
    [20, 1000],
    [21, 1001],
  ]);
  const narrow = (file) => (file['auto-attach'][0].isids = 1001);
  const file = describeConfig(net.node('a').config);
  const outages = () => foreseeOutages(net.node('a').bridge, checkDocument(file), () => false, net.now);
  assert.deepEqual(outages(), []);
  narrow(file);
  assert.deepEqual([outages().flatMap(({ services }) => services), reach(net, 20)], [['1000'], 'c:c1000']);
  net.edit('a', narrow);
  assert.deepEqual([reach(net, 20), reach(net, 21)], ['', 'c:c1001']);
});

test('a restart keeps attachments, their addresses and their time to live, and judges them by the new file', () => {
  const net = network();
  ask(net, [[21, 1001]]);
  ask(
    net,
    [
      [21, 1000],
      [20, 1000],
      [21, 1001],
    ],
    { ttl: 30 },
  );
  reach(net, 20);
  const facts = () => [
    states(net),
    net.node('c').bridge.changedAt,
    net.show('a', 'macs').map(({ address }) => address),
  ];
  const before = facts();
  net.node('a').restart(500);
  net.advance(3000);
  assert.deepEqual([facts(), reach(net, 20)], [before, 'c:c1000']);
  const node = net.node('a');
  node.config = { ...node.config, autoAttach: checkDocument(served({ isids: 1001 })).autoAttach };
  node.start('all', node.handOver());
  assert.equal(reach(net, 20), '');
  net.advance(20_000);
  assert.equal(reach(net, 21), 'c:c1001');
  net.advance(2000);
  assert.deepEqual(states(net), []);
});

test('with a key, only signed wishes count, answers are signed, and a new key ends what the old one granted', (t) => {
  const file = join(scratch(t), 'key');
  writeFileSync(file, 'first\n');
  const net = network(served({ 'key-file': file }));
  const heard = overhear(net);
  for (const options of [{}, { key: 'wrong' }, { key: 'first', listKey: 'wrong' }, { key: 'wrong', listKey: 'first' }])
    ask(net, [[20, 1000]], options);
  assert.deepEqual([states(net), codes(net), metric(net, 'ignored_frames_total')], [[], ['attachment-ignored'], 4]);
  ask(net, [[20, 1000]], { key: 'first' });
  ask(net, []);
  assert.equal(reach(net, 20), 'c:c1000');
  assert.deepEqual(heard.list.subarray(0, 32), digestOf(heard.list.subarray(32), 'first'));
  const { config } = net.node('a');
  assert.doesNotMatch(JSON.stringify(net.show('a', 'config')), /first/);
  writeFileSync(file, 'second\n');
  net.node('a').configure(checkEdited(describeConfig(config), config));
  assert.equal(reach(net, 20), 'c:c1000', 'only a reload reads the key again');
  net.edit('a', () => {});
  assert.deepEqual([reach(net, 20), states(net)], ['', []]);
});

test('a client that changes its wish with every frame costs the fabric little, and its last wish holds', () => {
  const net = network();
  const [heard, before] = [overhear(net), sequence(net)];
  for (let index = 0; index < 6000; index++) {
    net.inject('a', 'aa', wish([[20, 1002 + (index % 900)]], { id: `c${index % 7}`, ttl: index % 3 === 0 ? 0 : 1 }));
    net.advance(10);
  }
  // Sixteen tokens in a minute. Each may be followed by the departure of four clients.
  const [lsps, changes] = [sequence(net) - before, metric(net, 'changes_total')];
  assert.ok(
    lsps > 0 && lsps <= 80 && changes <= 80 && heard.frames <= 65,
    `${lsps} LSPs, ${changes} changes, ${heard.frames} answers`,
  );
  assert.deepEqual(
    codes(net).filter((code) => code !== 'attachment-refused'),
    ['attachment-ignored'],
  );
  net.advance(1000);
  ask(net, [[20, 1000]]);
  assert.equal(reach(net, 20), 'c:c1000');
});

test("another server's answers are no requests, and the fullest wishes of four clients get one answer", () => {
  const net = network(served({ limit: 95 }));
  const heard = overhear(net);
  for (const type of [2, 4]) ask(net, [[20, 1000]], { type });
  assert.deepEqual(states(net), []);
  for (let client = 0; client < 5; client++)
    ask(
      net,
      Array.from({ length: 95 }, (_, index) => [1, 1000].map((base) => base + 100 * client + index)),
      { id: `c${client}` },
    );
  assert.equal(states(net).length, 4 * 95);
  assert.match(heard.list.toString('hex', 32), /^(2.{9}){95}$/);
});

test('clients on two bridges meet on one B-VID, and a new vid moves them', () => {
  const story = { links: ring('a b c'), defaults: { vlans: [{ vid: 50, mode: 'static' }, 100, { vid: 101, ect: 2 }] } };
  const net = converged({ ...story, nodes: { a: served(), c: served() } });
  ask(net, [[20, 1000]]);
  ask(net, [[30, 1000]], {}, 'c');
  const vid = () => net.show('a', 'attachments')[0].vid;
  assert.deepEqual([reach(net, 20), vid()], ['c:aa', 100]);
  for (const node of 'ac') {
    net.edit(node, (file) => (file['auto-attach'][0].vid = 101));
    for (let step = 0; step < 20; step++) {
      assert.equal(reach(net, 20), 'c:aa');
      net.advance(200);
    }
  }
  assert.equal(vid(), 101);

  const warnings = (c) => foresee(topologyOf({ ...story, nodes: { a: served(), c } })).map(({ code }) => code);
  const differing = { services: [{ isid: 1500, vid: 101, ports: ['p'] }] };
  assert.deepEqual([served(), served({ isids: 2000, vid: 101 }), differing].map(warnings), [
    [],
    [],
    ['service-mismatch'],
  ]);
  const apart = converged({ ...story, nodes: { a: served(), c: differing } });
  ask(apart, [[20, 1500]]);
  assert.deepEqual(codes(apart), ['service-mismatch']);
});

test('"stp: root" on the interface keeps BPDUs out of a client\'s service too', () => {
  const crosses = (stp) => {
    const services = [{ isid: 1001, ports: [{ interface: 'aa', vlan: 50, stp }] }];
    const net = network({ ...served(), services });
    ask(net, [[20, 1000]]);
    net.advance(40_000);
    const bpdu = ethernet({ from: '0a:00:00:00:00:77', to: '01:80:c2:00:00:00', tags: [[0x8100, 20]] });
    return [reach(net, 20), net.send('a', 'aa', bpdu).deliveries.length];
  };
  assert.deepEqual(['pass', 'root'].map(crosses), [
    ['c:c1000', 1],
    ['c:c1000', 0],
  ]);
});

test('a port that cannot serve clients is refused, with the reason', () => {
  const beside = (entry) => ({ ...served(), services: [{ isid: 1, ports: [{ interface: 'aa', ...entry }] }] });
  const two = (keys) => ({
    vlans: [100, 101],
    'auto-attach': [served(), served(keys)].flatMap((each) => each['auto-attach']),
  });
  for (const [file, reason] of [
    [{ ...served(), ports: ['aa'] }, /is a backbone port/],
    [beside({}), /takes the whole of aa/],
    [beside({ vlan: 5, 'share-with-host': true }), /the host's VLANs/],
    [beside({ vlan: 'untagged', tunnel: ['lldp'] }), /tunnels its untagged LLDP/],
    [served({ interface: 'tap*' }), /is a pattern/],
    [served({ isids: undefined }), /isids: is missing/],
    [served({ isids: '9-1' }), /not valid here/],
    [served({ vid: 7 }), /no spbm VLAN here/],
    [served({ 'key-file': '/nonexistent' }), /cannot read/],
    [two({}), /listed twice/],
    [two({ interface: 'bb', isids: '1999-2500', vid: 101 }), /I-SID 1999 would be on VID 101/],
  ])
    assert.throws(() => checkDocument(file), reason);
});

test('through random wishes, reloads, restarts and carriers, no frame passes the list', () => {
  const isids = [1000, 1001, 2000];
  let delivered = 0;
  for (let seed = 0; seed < 6; seed++) {
    const dice = diceOf(seed);
    const net = network({ ...served({ isids }), role: dice.pick(['full', 's2is']) }, { seed });
    const node = net.node('a');
    let allowed = isids;
    const some = () => isids.filter(() => !dice.oneIn(3));
    const relist = () => {
      allowed = [...some(), 7];
      return { ...node.config, autoAttach: checkDocument(served({ isids: allowed })).autoAttach };
    };
    const request = () =>
      net.inject(
        'a',
        'aa',
        wish(
          some().map((isid) => [20 + dice.below(3), isid]),
          { id: dice.pick(['x', 'y']), ttl: dice.pick([0, 5, 120, 120]) },
        ),
      );
    const steps = [
      request,
      request,
      request,
      () => node.configure(relist()),
      () => {
        node.config = relist();
        node.start('all', node.handOver());
      },
      () => [false, true].forEach((up) => node.setCarrier('aa', up)),
    ];
    for (let step = 0; step < 40; step++) {
      dice.pick(steps)();
      net.advance(dice.pick([0, 10, 3000]));
      const reached = [
        ...[20, 21, 22].flatMap((vlan) =>
          net.send('a', 'aa', tagged(vlan)).deliveries.map(({ port }) => Number(port.slice(1))),
        ),
        ...isids.filter((isid) => net.broadcast(isid, 'c').deliveries.length > 0),
      ];
      assert.deepEqual(
        reached.filter((isid) => !allowed.includes(isid)),
        [],
        `seed ${seed}, step ${step}`,
      );
      delivered += reached.length;
    }
  }
  assert.ok(delivered > 50, `only ${delivered} frames were delivered`);
});
