import assert from 'node:assert/strict';
import { test } from 'node:test';
import { explain } from '../../../bridge/explain.ts';
import { planFdb } from '../../../lab/plan.ts';
import { warningsOf } from '../../../lab/warnings.ts';
import { probe } from '../../support/cfm.ts';
import { chain, converged, ethernet, ring, topologyOf } from '../../support/sim.ts';

const GROUP = '01:00:5e:01:02:03';
const vlans = (keys = {}) => [{ vid: 100 }, { vid: 200, mode: 'spbv', ...keys }];
const defaults = { vlans: vlans() };
const member = (role, keys = {}) => ({ role, services: [{ vid: 200, ports: ['c200'], ...keys }] });
const carrier = { role: 's2is' };
const idOf = (net, node) => net.node(node).config.systemId;
const spvidOf = (net, node) => net.show(node, 'fdb').find((row) => row.kind === 'spvid' && row.in === null)?.vid;
const problems = (net, node) => net.show(node, 'summary').problems.join('\n');
const answered = ({ bridges }) => bridges.flatMap(({ systemId, roundTrip }) => (roundTrip === null ? [] : systemId));

/** A chain from f to g, and a stub. Of the Full ISs, only h is a member. */
const STORY = {
  links: [...ring('f s t u g h'), ...chain('g v w')],
  defaults,
  nodes: {
    h: member('full', { groups: [GROUP] }),
    s: member('s2is', { groups: [GROUP] }),
    t: carrier,
    u: member('s2is'),
    v: carrier,
    w: member('s2is', { groups: [{ address: GROUP, transmit: false }] }),
  },
};
const MEMBERS = [...'hsuw'];

/** As spbd 0.1.0: no mark in its LSP, and none of the rows in its tables. */
function makeReleased(net, name) {
  const { spb } = net.node(name);
  const advert = spb.advert.bind(spb);
  spb.advert = () => ({ ...advert(), servesS2is: false });
  const { adopter } = spb.role;
  const tableFor = adopter.tableFor.bind(adopter);
  adopter.tableFor = (...args) => {
    const table = tableFor(...args);
    const rows = table.rows.filter(({ circuitId }) => circuitId >>> 27 !== 0xd8 >> 3);
    return { ...table, rows, digest: 1 + rows.length };
  };
  net.node(name).act((_, now) => spb.isis.originator.changed(now));
  net.runUntilConverged();
}

test('through every cut, S2IS members get each flood once, their groups alone, and unicast by the path of a Full IS', () => {
  const net = converged(STORY);
  const full = converged({
    ...STORY,
    nodes: Object.fromEntries(Object.entries(STORY.nodes).map(([name, keys]) => [name, { ...keys, role: 'full' }])),
  });
  // An S2IS knows few names.
  const unnamed = (rows) => rows.map((row) => ({ ...row, bridge: null }));
  for (const name of 'fghstuvw')
    assert.deepEqual(unnamed(net.show(name, 'fdb')), unnamed(planFdb(topologyOf(STORY), name)), name);
  for (const cut of ring('f s t u g h')) {
    const links = [net, full].map((each) => each.link(...cut.split('-')));
    for (const link of links) link.cut();
    for (const each of [net, full]) each.runUntilConverged();
    for (const from of MEMBERS) {
      full.broadcast(200, from);
      assert.deepEqual(
        net
          .broadcast(200, from)
          .deliveries.map(({ node }) => node)
          .sort(),
        MEMBERS.filter((name) => name !== from),
      );
    }
    for (const from of MEMBERS) {
      for (const to of MEMBERS.filter((name) => name !== from)) {
        const [ours, theirs] = [net, full].map((each) => each.send(from, 'c200', each.frame(from, to)));
        assert.deepEqual(
          [ours.receivers, ours.pathTo(to), ours.hops.length],
          [[to], theirs.pathTo(to), theirs.hops.length],
        );
      }
    }
    const toGroup = (from) => net.send(from, 'c200', ethernet({ from: net.host(from), to: GROUP })).receivers.join('');
    assert.deepEqual([...'hsu'].map(toGroup), ['sw', 'hw', 'hsw']);
    for (const link of links) link.mend();
  }
  assert.deepEqual([net.show('t', 'fdb'), net.show('t', 'macs')], [[], []]);
  const { sent } = explain(net.node('s').bridge, {
    port: net.show('s', 'fdb').find(({ root }) => root === idOf(net, 'h')).in,
    backboneSource: idOf(net, 'h'),
    vid: 200,
  });
  assert.ok(
    sent.some(({ port }) => port === 'c200'),
    'trace follows the row',
  );
});

test('probes reach and leave an S2IS member, whether or not the other end is a member', () => {
  const net = converged(STORY);
  const rooted = [...'fghsuw'];
  for (const from of rooted) {
    const others = rooted.filter((name) => name !== from).map((name) => idOf(net, name));
    for (const to of others) {
      assert.notEqual(probe('ping', net, from, to, { vid: 200 }).roundTrip, null, `${from} to ${to}`);
      assert.ok(probe('traceroute', net, from, to, { vid: 200 }).reached, `${from} to ${to}`);
    }
    const result = probe('pingAll', net, from, from, { vid: 200 });
    assert.deepEqual([answered(result), result.bridges.length], [others.sort(), others.length], from);
  }
});

test('ping --all on an S2IS lists every bridge, the silent ones too, and the list does not stay', () => {
  const net = converged(STORY);
  const all = [...'fghstuvw'];
  for (const from of 'stw') {
    const others = all.filter((name) => name !== from).map((name) => idOf(net, name));
    assert.deepEqual(answered(probe('pingAll', net, from, from, { vid: 100 })), others.sort());
  }
  net.link('v', 'w').filter = (frame) => frame.readUInt16BE(16) !== 0x88e7;
  const { bridges } = probe('pingAll', net, 't', 't', { vid: 100 });
  assert.deepEqual(
    bridges.flatMap(({ systemId, roundTrip }) => (roundTrip === null ? systemId : [])),
    [idOf(net, 'w')],
  );
  net.advance(5000);
  assert.equal(net.node('t').spb.role.rollCall.listed(), undefined);

  net.link('g', 'v').filter = (frame) => frame.readUInt16BE(12) !== 0x88b5;
  assert.equal(probe('pingAll', net, 'v', 'v', { vid: 100 }).incomplete, true);
  net.link('g', 'v').cut();
  net.runUntilConverged();
  assert.throws(() => probe('pingAll', net, 'v', 'v', { vid: 100 }), /it is an orphan/);
});

test('ping --all on an S2IS leaves out the bridges behind an overloaded one, as on a Full IS', () => {
  const nodes = { s: { role: 's2is' }, b: { overload: true } };
  const net = converged({ links: chain('s a b c'), defaults, nodes });
  const { bridges } = probe('pingAll', net, 's', 's', { vid: 100 });
  assert.deepEqual(
    bridges.map(({ systemId }) => systemId),
    [idOf(net, 'a'), idOf(net, 'b')].sort(),
  );
});

test('S2ISs that all want one SPVID end up with one each, under loss', () => {
  const names = [...'abcdef'];
  const nodes = Object.fromEntries(
    names.map((name, n) => [name, { ...member(n % 3 ? 's2is' : 'full'), 'system-id': `02:0${n}:00:00:00:01` }]),
  );
  for (let seed = 1; seed <= 4; seed++) {
    const tight = { ...defaults, 'spvid-pool': '3600-3605' };
    const net = converged({ links: ring(names.join(' ')), defaults: tight, nodes, seed, controlLoss: 0.05 });
    assert.equal(new Set(names.flatMap((name) => spvidOf(net, name) ?? [])).size, 6);
    assert.deepEqual(net.send('b', 'c200', ethernet({ from: '0a:00:00:00:00:01' })).receivers, [...'acdef']);
  }
});

test('an S2IS says that its SPVID is taken, that the pool is dry, or that its adopter has another', () => {
  const twice = (role) => ({ ...member(role), vlans: vlans({ spvid: 3700 }) });
  const story = { links: chain('a b'), defaults, nodes: { a: twice('full'), b: twice('s2is') } };
  assert.match(warningsOf(topologyOf(story)).join(), /at b: spvid 3700 is configured both here and on a/);
  const net = converged(story);
  assert.match(problems(net, 'b'), /on a .* this bridge can send nothing into VID 200/);
  assert.deepEqual([net.broadcast(200, 'a').receivers, net.broadcast(200, 'b').receivers], [['b'], []]);
  net.edit('b', (config) => (config.vlans = vlans()));
  net.runUntilConverged();
  assert.deepEqual([net.broadcast(200, 'b').receivers, problems(net, 'b')], [['a'], '']);
  for (const name of 'ab') net.edit(name, (config) => (config['spvid-pool'] = '3700-3700'));
  net.runUntilConverged();
  assert.match(problems(net, 'b'), /no SPVID left/);
  for (const name of 'ab') net.edit(name, (config) => (config.ports[0].mcid = false));
  net.edit('a', (config) => (config['spvid-pool'] = '3700-3701'));
  net.runUntilConverged();
  assert.match(problems(net, 'b'), /allocates SPVID 3701, outside our spvid-pool/);
});

test('an auto member steps down with its SPVID, and loses no frame', () => {
  const net = converged({ links: ring('f s g'), defaults, nodes: { f: member('full'), s: member('full') } });
  const spvid = spvidOf(net, 's');
  net.edit('s', (config) => (config.role = 'auto'));
  for (let step = 0; step < 200 && net.show('s', 'adoptions')[0]?.state !== 'adopted'; step++) {
    assert.deepEqual([net.broadcast(200, 's').receivers, net.broadcast(200, 'f').receivers], [['f'], ['s']]);
    net.advance(50);
  }
  net.runUntilConverged();
  assert.deepEqual([net.show('s', 'summary').role, spvidOf(net, 's'), net.show('s', 'fdb').length], ['s2is', spvid, 2]);
});

test('beside a released Full IS, an S2IS member names it and an auto member stays Full', () => {
  for (const [released, message] of [
    ['f', /Our adopter f gives no rows for SPBV/],
    ['g', /g does not say that it leads SPBV trees/],
  ]) {
    const net = converged({
      links: ring('f s t g'),
      defaults,
      nodes: { s: member('s2is'), t: carrier, g: member('full') },
    });
    assert.equal(problems(net, 's'), '');
    makeReleased(net, released);
    assert.match(problems(net, 's'), message);
    assert.equal(problems(net, 't'), '');
    if (released === 'f') assert.throws(() => probe('pingAll', net, 's', 's'), /adopter runs spbd 0.1.0/);
    net.edit('s', (config) => (config.role = 'auto'));
    net.advance(20_000);
    assert.deepEqual(
      [net.show('s', 'summary').role, problems(net, 's'), net.broadcast(200, 's').receivers],
      ['full', '', ['g']],
    );
    assert.equal(net.node('s').spb.statistics.roleChanges, 1);
  }
});

test('a dry run foresees a step down beside a released Full IS, and an SPVID that an S2IS cannot check', () => {
  const net = converged({
    links: ring('f s g'),
    defaults,
    nodes: { f: member('full'), s: member('full'), g: member('s2is') },
  });
  const causes = (node, change) => {
    const { spb, config } = net.node(node);
    return spb
      .outagesOf({ ...config, ...change(config) })
      .map(({ cause }) => cause)
      .join();
  };
  assert.doesNotMatch(
    causes('s', () => ({ role: 's2is' })),
    /SPBV/,
  );
  makeReleased(net, 'f');
  assert.match(
    causes('s', () => ({ role: 's2is' })),
    /f does not say that it leads SPBV trees/,
  );
  assert.match(
    causes('g', ({ vlans: [spbm, spbv] }) => ({ vlans: [spbm, { ...spbv, spvid: 3700 }] })),
    /claim spvid 3700/,
  );
});

test('an S2IS member holds as much among 100 bridges as among 10', () => {
  const heldAmong = (size) => {
    const names = Array.from({ length: size - 1 }, (_, index) => `n${index}`);
    const links = names.slice(1).map((name, index) => `${names[index >> 2]}-${name}`);
    const nodes = { s: member('s2is'), n2: member('full'), [names.at(-1)]: member('full') };
    const net = converged({ links: [...links, 'n0-s', 's-n1'], defaults, nodes });
    assert.equal(net.broadcast(200, 's').receivers.length, 2);
    assert.equal(net.show('n0', 'fdb').filter(({ kind }) => kind === 'spvid').length, size);
    const { spb, bridge } = net.node('s');
    return [spb.isis.update.database.size, bridge.forwarder.fdb.size, spb.role.handOver().adoptee.verdicts.length];
  };
  assert.deepEqual([10, 100].map(heldAmong), [
    [1, 3, 2],
    [1, 3, 2],
  ]);
});
