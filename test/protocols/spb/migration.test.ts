import assert from 'node:assert/strict';
import { test } from 'node:test';
import { seconds } from '../../../forwarding/time.ts';
import { seeded } from '../../../lab/sim/random.ts';
import { chain, converged, ring, withRole } from '../../support/sim.ts';

const OLD = { vid: 100, ect: 1 };
const NEW = { vid: 200, ect: 2 };
const member = (keys = {}, port = {}) => ({
  services: [{ isid: 1000, ports: [{ interface: 'c1000', ...port }], ...keys }],
});

/** A ring of six, in which the two algorithms take opposite ways from a to d. */
function network({
  vlans = [OLD, NEW],
  s2is = '',
  nodes = { a: member(), c: member(), d: member() },
  ...options
} = {}) {
  const roles = s2is ? withRole('s2is', s2is) : {};
  const all = Object.fromEntries([...'abcdef'].map((name) => [name, { ...roles[name], ...nodes[name] }]));
  return converged({ links: ring('a b c d e f'), nodes: all, defaults: { vlans }, ...options });
}

const give = (net, name, vid) => net.edit(name, (config) => (config.services[0].vid = vid));
const waits = (net, name) => net.show(name, 'moves').map((row) => `${row.stage}: ${row.waitsFor}`);
const problems = (net, name) => net.show(name, 'summary').problems;
const vidsInUse = (net) => [...new Set(net.show('e', 'services').map((row) => row.vid))];

/** Sends a broadcast, and unicast to each of its hearers, from every member. `check` wants each to have arrived once. */
function stream(net, hearers = { a: 'cd', c: 'ad', d: 'ac' }) {
  for (const name of Object.keys(hearers)) net.broadcast(1000, name);
  const sent = [];
  const send = (from, to, expected) => {
    const frame = net.frame(from, to);
    sent.push({ from, expected, at: net.now, journey: net.inject(from, 'c1000', frame) });
  };
  return {
    run(duration, gap = 10) {
      for (const until = net.now + duration; net.now < until; net.advance(gap)) {
        for (const [from, others] of Object.entries(hearers)) {
          send(from, undefined, others);
          for (const to of others) send(from, to, to);
        }
      }
    },
    check() {
      net.advance(seconds(1));
      for (const { from, expected, at, journey } of sent) {
        assert.equal(
          journey.deliveries
            .map(({ node }) => node)
            .sort()
            .join(''),
          expected,
          `from ${from} at ${at}`,
        );
      }
    },
  };
}

const etree = { etree: { 'leaf-isid': 1001 } };
const headEnd = member({ replication: 'head-end' });
const KINDS = {
  'an E-LAN': {},
  'a head-end service': { nodes: { a: headEnd, c: member(), d: headEnd } },
  'an E-Tree': {
    nodes: { a: member(etree), c: member(etree, { leaf: true }), d: member(etree, { leaf: true }) },
    hearers: { a: 'cd', c: 'a', d: 'a' },
  },
};

for (const [kind, { nodes, hearers }] of Object.entries(KINDS)) {
  for (const s2is of ['', 'a b d']) {
    test(`${kind} moves to a new VID and algorithm with no loss${s2is && ', among S2ISs'}`, () => {
      const net = network({ vlans: [OLD], s2is, nodes, delay: 3 });
      const traffic = stream(net, hearers);
      const inTurn = (names, change) => [...names].forEach((name) => (net.edit(name, change), traffic.run(200, 20)));
      inTurn('abcdef', (config) => Object.assign(config, { vlans: [OLD, NEW], 'aux-mcid': { vlans: [OLD] } }));
      inTurn('dac', (config) => (config.services[0].vid = 200));
      traffic.run(seconds(4), 5);
      assert.deepEqual(vidsInUse(net), [200]);
      inTurn('fedcba', (config) => Object.assign(config, { vlans: [NEW], 'aux-mcid': { vlans: [OLD, NEW] } }));
      inTurn('abcdef', (config) => delete config['aux-mcid']);
      traffic.run(seconds(4), 200);
      traffic.check();
      for (const name of 'abcdef') {
        const trouble = ['adjacency-down', 'move-forced', 'move-unconfirmed'].flatMap((each) => net.events(name, each));
        assert.deepEqual([...trouble, ...problems(net, name), ...waits(net, name)], []);
      }
    });
  }
}

test('nobody sends on the new VID before a transit bridge that LSPs are slow to reach has its rows', () => {
  const net = network();
  const traffic = stream(net);
  let isDeaf = true;
  for (const end of 'df') net.watch(net.link('e', end), (pdu) => !(isDeaf && pdu.type === 'lsp' && pdu.from !== 'e'));
  for (const name of 'acd') give(net, name, 200);
  traffic.run(seconds(8), 100);
  assert.deepEqual(waits(net, 'a'), ['receiving: e to install its rows for VID 200, for at most 30 s']);
  isDeaf = false;
  traffic.run(seconds(15), 50);
  traffic.check();
  assert.deepEqual(vidsInUse(net), [200]);
});

test('a bridge that never confirms its rows delays a move by 30 s', () => {
  const net = network();
  net.node('e').spb.migrations.hear = () => {};
  for (const name of 'acd') give(net, name, 200);
  net.advance(seconds(29));
  assert.deepEqual(vidsInUse(net).sort(), [100, 200]);
  net.advance(seconds(5));
  assert.deepEqual(vidsInUse(net), [200]);
  assert.equal(net.events('a', 'move-unconfirmed').length, 1);
});

for (const s2is of ['', 'a']) {
  const who = s2is ? 'an S2IS' : 'a Full IS';
  const e = s2is ? '02:00:00:00:00:05' : 'e';
  const c = s2is ? '02:00:00:00:00:03' : 'c';

  test(`${who} says what its move waits for`, () => {
    const net = network({ vlans: [OLD], s2is });
    const setVlans = (name, vlan) => {
      net.edit(name, (config) => Object.assign(config, { vlans: [OLD, vlan], 'aux-mcid': { vlans: [OLD] } }));
      net.runUntilConverged();
    };
    for (const name of 'abcdf') setVlans(name, NEW);
    give(net, 'a', 200);
    net.runUntilConverged();
    assert.deepEqual(waits(net, 'a'), [`waiting: ${e} to have VID 200 in its vlans`]);
    setVlans('e', { vid: 200, ect: 3 });
    assert.deepEqual(waits(net, 'a'), [
      `waiting: ${e} to agree on the algorithm of VID 200, where it has ECT 00-80-C2-03`,
    ]);
    assert.deepEqual(vidsInUse(net), [100]);
    setVlans('e', NEW);
    net.advance(seconds(3600));
    assert.deepEqual(waits(net, 'a'), [`receiving: ${c} to be given vid 200 for this service`]);
    for (const name of 'acd') assert.deepEqual(problems(net, name), []);
  });

  test(`${who} reports a member on another VID`, () => {
    const net = network({ s2is, nodes: { a: member(), c: member({ vid: 200 }) } });
    assert.match(problems(net, 'a').join(), new RegExp(`^${c} has I-SID 1000 on VID 200, where`));
    give(net, 'c', 100);
    net.runUntilConverged();
    assert.deepEqual([...problems(net, 'a'), ...waits(net, 'c')], []);
  });

  test(`${who} reports a member with another algorithm`, () => {
    const net = network({ s2is, nodes: { a: member(), c: member() } });
    // Its service would wait for its neighbors to agree, as another vendor's might not.
    const { spb } = net.node('c');
    const { isis } = spb;
    spb.reviewDisputes = () => {};
    const helloParameters = isis.helloParameters();
    isis.helloParameters = () => helloParameters;
    const { config } = net.node('c');
    net.node('c').configure({ ...config, vlans: [{ ...config.vlans[0], ect: 0x12345601 }, config.vlans[1]] });
    net.runUntilConverged();
    assert.match(problems(net, 'a').join(), /I-SID 1000 on VID 100 with ECT 12-34-56-01 \(unknown here\)/);
  });

  for (const end of ['stop', 'kill']) {
    test(`${who} carries on with its move after a ${end}`, () => {
      const net = network({ s2is });
      give(net, 'a', 200);
      net.runUntilConverged();
      net.node('a')[end]();
      net.advance(seconds(10));
      net.node('a').start();
      net.runUntilConverged();
      const traffic = stream(net);
      traffic.run(100);
      for (const name of 'cd') give(net, name, 200);
      traffic.run(seconds(4), 20);
      traffic.check();
      assert.deepEqual(vidsInUse(net), [200]);
    });
  }

  test(`${who} that is started with a new vid begins on the old one`, () => {
    const net = network({ s2is });
    net.node('a').stop();
    give(net, 'a', 200);
    net.node('a').start();
    net.runUntilConverged();
    const traffic = stream(net);
    traffic.run(100);
    traffic.check();
    assert.deepEqual(waits(net, 'a'), [`receiving: ${c} to be given vid 200 for this service`]);
  });

  test(`${who} waits five minutes for a member that has stopped`, () => {
    const net = network({ s2is });
    for (const name of 'ad') give(net, name, 200);
    net.runUntilConverged();
    net.node('c').stop();
    net.advance(seconds(200));
    assert.match(waits(net, 'a')[0], /a member that is out of reach/);
    net.node('c').start();
    net.runUntilConverged();
    const traffic = stream(net);
    traffic.run(100);
    traffic.check();
    net.node('c').stop();
    net.advance(seconds(310));
    assert.deepEqual(vidsInUse(net), [200]);
  });
}

test('members may change their minds at any moment, even while control frames are lost', () => {
  for (let seed = 1; seed <= 6; seed++) {
    const random = seeded(seed);
    const defaults = { vlans: [OLD, NEW], isis: { 'hello-multiplier': 20 } };
    const net = network({ seed, s2is: ['', 'a b d', 'c d'][seed % 3], defaults, delay: 2, jitter: 3 });
    const traffic = stream(net);
    net.setConditions({ controlLoss: seed % 2 ? 0.15 : 0 });
    for (let turn = 0; turn < 14; turn++) {
      give(net, 'acd'[Math.floor(random() * 3)], random() < (turn < 7 ? 0.85 : 0.3) ? 200 : 100);
      traffic.run(random() ** 3 * seconds(3), 40);
    }
    const vid = seed > 3 ? 100 : 200;
    for (const name of 'acd') give(net, name, vid);
    traffic.run(seconds(40), 200);
    traffic.check();
    assert.deepEqual([vidsInUse(net), ...[...'acd'].flatMap((name) => waits(net, name))], [[vid]], `seed ${seed}`);
  }
});

test('a service whose old VLAN goes in the same reload changes at once, with a warning', () => {
  const net = network();
  net.edit('a', (config) => Object.assign(config, { vlans: [NEW], services: member({ vid: 200 }).services }));
  assert.deepEqual(waits(net, 'a'), []);
  assert.equal(net.events('a', 'move-forced').length, 1);
});

test('a thousand services move together', () => {
  const services = Array.from({ length: 1000 }, (_, index) => ({ isid: 1000 + index }));
  const nodes = { a: { services, role: 's2is' }, e: { services } };
  const net = converged({ links: chain('a b e'), nodes, defaults: { vlans: [OLD, NEW] } });
  for (const name of 'ae') net.edit(name, (config) => config.services.forEach((service) => (service.vid = 200)));
  assert.ok(net.runUntilConverged() < seconds(20));
  assert.deepEqual(vidsInUse(net), [200]);
  assert.equal(net.node('a').spb.migrations.finished, 1000);
});

for (const s2is of ['', 'a']) {
  test(`a move that waits says that a member which joins on the new VID does not hear it, with S2ISs "${s2is}"`, () => {
    const net = network({ s2is });
    give(net, 'a', 200);
    net.runUntilConverged();
    assert.deepEqual(problems(net, 'a'), []);
    net.edit('e', (config) => Object.assign(config, member({ vid: 200 })));
    net.runUntilConverged();
    assert.deepEqual(net.broadcast(1000, 'a').receivers, ['c', 'd']);
    assert.match(
      problems(net, 'a').join(),
      /I-SID 1000 on VID 200 alone, and this bridge sends on VID 100 in mid-move/,
    );

    for (const name of 'cd') give(net, name, 200);
    net.runUntilConverged();
    assert.deepEqual(net.broadcast(1000, 'a').receivers, ['c', 'd', 'e']);
    assert.deepEqual(problems(net, 'a'), []);
  });
}
