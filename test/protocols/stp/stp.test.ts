import assert from 'node:assert/strict';
import { createReadStream } from 'node:fs';
import { test } from 'node:test';
import { explain } from '../../../bridge/explain.ts';
import { BpduFlag, decodeBpdu, encodeBpdu, unwrapBpdu, wrapBpdu } from '../../../codec/bpdu.ts';
import { readCapture } from '../../../codec/capture/read.ts';
import { Frame } from '../../../codec/frame.ts';
import { checkDocument } from '../../../daemon/config/overlay.ts';
import { foresee } from '../../../lab/warnings.ts';
import { stp } from '../../../protocols/stp/index.ts';
import { hostAt, Ring } from '../../features/ring.ts';
import { MODES } from '../../features/table.ts';
import { RstpSite } from '../../support/rstp-site.ts';
import { needsSharedData, sharedData } from '../../support/shared.ts';
import { converged, ethernet, ring, topologyOf } from '../../support/sim.ts';

const FABRIC = { priority: 0, address: '02:53:42:00:00:00' };
const CALLER = '0a:00:00:00:00:cc';
const ROOT = { interface: 'p', stp: 'root' };

const rowAt = (net, node) => net.show(node, 'stp')[0];
const codesAt = (net, node) => net.show(node, 'problems').map(({ code }) => code);
const flushesAt = (net, node) => net.show(node, 'tcn')[0].flushes;

/** a and b face the site by p. The caller is on q of c. */
function triangle({ keys = {}, port = ROOT, atC = ['q'] } = {}) {
  const member = (ports) => ({ services: [{ isid: 1000, ...keys, ports }] });
  return converged({ links: ring('a b c'), nodes: { a: member([port]), b: member([port]), c: member(atC) } });
}

function settled(net, uplinks = ['a:p', 'b:p'], number = 1) {
  const site = new RstpSite(net, uplinks, number);
  net.advance(8000);
  site.speak();
  net.advance(5000);
  return site;
}

function say(net, node, fields, port = 'p') {
  const id = { priority: 0x8000, address: '0a:00:00:00:ce:09' };
  const times = { messageAge: 0, maxAge: 20, helloTime: 2, forwardDelay: 15 };
  const bpdu = {
    type: 'rst',
    version: 2,
    flags: 0x0c,
    root: id,
    rootCost: 0,
    bridge: id,
    portId: 1,
    ...times,
    ...fields,
  };
  net.inject(node, port, wrapBpdu(encodeBpdu(bpdu), id.address).view());
  net.advance(10);
}

/** The BPDUs that a bridge sends to its customers from now on. */
function overhear(net, node) {
  const heard = [];
  const host = net.node(node);
  const send = host.sendControl.bind(host);
  host.sendControl = (port, frame) => {
    if (port.kind === 'customer') heard.push(decodeBpdu(unwrapBpdu(frame)));
    send(port, frame);
  };
  return heard;
}

for (const mode of MODES) {
  for (const s2is of mode === 'spbv' ? [false] : [false, true]) {
    test(`${mode}${s2is ? ' at an S2IS' : ''}: a silent host is found after each move, and inside changes flush nothing`, () => {
      const net = new Ring({ mode, s2is }, [{ key: 'services.ports.stp', value: 'root', on: 'ac' }]);
      const site = settled(net, ['a:p', 'c:p']);
      const [best] = site.uplinks;
      const uses = (name) => {
        net.advance(300);
        assert.deepEqual([site.root, site.rootPort.name], [FABRIC, name]);
        // A pair's first frame finds that its path has ended.
        if (mode === 'fastpath') for (const node of 'ac') site.calledFrom(node, 'q', hostAt(node, 'q'));
        for (const node of 'ac') assert.equal(site.calledFrom(node, 'q', hostAt(node, 'q')), 1, `from ${node}`);
        net.advance(4000);
        site.speak();
        net.advance(5000);
      };
      uses('a:p');
      const before = [...'ac'].map((node) => flushesAt(net, node));
      site.changeInside();
      net.advance(1000);
      assert.deepEqual([rowAt(net, 'a').inside, ...[...'ac'].map((node) => flushesAt(net, node))], [1, ...before]);
      best.link.cut();
      uses('c:p');
      best.link.mend();
      uses('a:p');
      for (const [cost, name] of [
        [100, 'c:p'],
        [1, 'a:p'],
      ]) {
        best.cost = cost;
        site.elect();
        uses(name);
      }
      for (const far of 'bd') net.link('a', far).cut();
      net.advance(4000);
      assert.deepEqual([site.rootPort.name, rowAt(net, 'a').state], ['c:p', 'alternate']);
      assert.ok(codesAt(net, 'a').includes('stp-cut-off'), 'the cut is not named');
      assert.equal(site.calledFrom('c', 'q', hostAt('c', 'q')), 1);
    });
  }
}

test('leaves, which cannot hear each other, learn of moves through a root', () => {
  const net = triangle({ keys: { etree: { 'leaf-isid': 1001 } }, port: { ...ROOT, leaf: true } });
  const site = settled(net);
  for (const cost of [100, 1, 100]) {
    site.uplinks[0].cost = cost;
    site.elect();
    net.advance(100);
    assert.equal(site.calledFrom('c', 'q', CALLER), 1, `at cost ${cost}`);
    site.speak();
    net.advance(6000);
  }
});

test('another site is told of a move and not of an inside change, and no plain port gets a BPDU', () => {
  const net = triangle({ atC: [ROOT, 'q'] });
  const leaked = [];
  net.node('c').tap = (port, frame) => port.kind === 'customer' && frame.u8(0) === 1 && leaked.push(port.name);
  const other = new RstpSite(net, ['c:p'], 2);
  const site = settled(net);
  other.speak();
  const told = (action) => {
    other.bpdus = [];
    action();
    net.advance(1000);
    return [
      other.bpdus.some(({ flags }) => flags & BpduFlag.topologyChange),
      net.show('a', 'macs').some(({ address }) => address === other.host),
    ];
  };
  assert.deepEqual(
    told(() => site.changeInside()),
    [false, true],
  );
  assert.deepEqual(
    told(() => site.uplinks[0].link.cut()),
    [true, false],
  );
  assert.deepEqual(leaked, []);
  site.bpdus = [];
  say(net, 'c', {}, 'q');
  assert.deepEqual(site.bpdus, []);
});

test('an inside change flushes with "tcn: always", or once a host is seen to have changed uplinks', () => {
  for (const tcn of ['always', 'snoop']) {
    const net = triangle({ keys: { tcn } });
    const site = settled(net);
    net.send('b', 'p', ethernet({ from: CALLER }));
    const before = flushesAt(net, 'c');
    site.changeInside();
    net.advance(100);
    assert.equal(flushesAt(net, 'c') - before, tcn === 'always' ? 1 : 0);
    site.speak({ from: CALLER });
    assert.equal(flushesAt(net, 'c') - before, 1);
  }
});

test('a port discards for the forward delay, falls back to STP, and acknowledges a TCN', () => {
  const net = triangle();
  net.node('a').setCarrier('p', false);
  const heard = overhear(net, 'a');
  net.node('a').setCarrier('p', true);
  assert.deepEqual([heard[0].type, heard[0].flags, heard[0].root, heard[0].rootCost], ['rst', 0x0e, FABRIC, 0]);
  say(net, 'a', { type: 'configuration', version: 0, flags: 0 });
  assert.deepEqual([heard.at(-1).type, heard.at(-1).flags], ['configuration', 0]);
  const passes = () => net.send('a', 'p', ethernet({ from: CALLER })).deliveries.length > 0;
  net.advance(14_000);
  assert.equal(passes(), false);
  assert.match(
    explain(net.node('a').bridge, { port: 'p' }).steps[0],
    /blocked \(it waits for the site's spanning tree/,
  );
  net.advance(1000);
  assert.equal(passes(), true);
  say(net, 'a', { type: 'tcn', version: 0 });
  assert.equal(heard.at(-1).flags, 0x81);
  net.advance(4000);
  assert.equal(heard.at(-1).flags, 0x01);
  net.advance(34_000);
  assert.equal(heard.at(-1).flags, 0);
  say(net, 'a', {});
  assert.equal(heard.at(-1).type, 'rst');
});

test('a better root and a deaf neighbor each close the port for as long as they last', () => {
  const better = { root: { priority: 0, address: '00:00:00:00:00:01' } };
  for (const [fields, state] of [
    [better, 'better-root'],
    [{ flags: 0x3c }, 'disputed'],
  ]) {
    const net = triangle();
    for (let count = 0; count < 15; count++) {
      say(net, 'a', fields);
      net.advance(2000);
    }
    assert.deepEqual([rowAt(net, 'a').state, codesAt(net, 'a')], [state, [`stp-${state}`]]);
    net.advance(20_000);
    assert.deepEqual([rowAt(net, 'a').state, codesAt(net, 'a')], ['forwarding', []]);
  }
});

test('of two ports that are cabled together, one discards', () => {
  const net = new Ring({ mode: 'spbm' }, [{ key: 'services.ports.stp', value: 'root', on: 'ac' }]);
  net.cable('p');
  net.advance(30_000);
  assert.deepEqual([rowAt(net, 'a').state, rowAt(net, 'c').state], ['forwarding', 'alternate']);
  assert.equal(net.reach('a', 'q'), 'a:p c:q');
});

test('a site notices neither a long restart nor a reload, and leaves a bridge that stops at once', () => {
  const net = triangle();
  const site = settled(net);
  const before = flushesAt(net, 'c');
  site.bpdus = [];
  net.node('a').restart(10_000);
  net.advance(20_000);
  net.edit('a', ({ services }) => services.push({ isid: 2000, ports: ['r'] }));
  net.advance(5000);
  assert.deepEqual([site.rootPort.name, flushesAt(net, 'c'), rowAt(net, 'a').steady], ['a:p', before, true]);
  assert.deepEqual(
    new Set(site.bpdus.map(({ flags, root }) => `${flags} ${root.address}`)),
    new Set([`60 ${FABRIC.address}`]),
  );
  net.node('a').stop();
  net.advance(100);
  assert.equal(site.calledFrom('c', 'q', CALLER), 1);
});

test('a single-homed site keeps the hosts on a bridge that is cut off', () => {
  const net = triangle({ atC: [ROOT, 'q'] });
  const site = settled(net, ['c:p']);
  for (const far of 'ab') net.link('c', far).cut();
  net.advance(3000);
  assert.deepEqual(site.root, { priority: 2, address: net.node('c').config.systemId });
  assert.equal(site.calledFrom('c', 'q', CALLER), 1);
});

test('one tree serves all the services of a port, and a move flushes each', () => {
  const services = (port) => [10, 20].map((vlan) => ({ isid: 1000 + vlan, ports: [{ ...port, vlan }] }));
  const nodes = {
    a: { services: services(ROOT) },
    b: { services: services(ROOT) },
    c: { services: services({ interface: 'q' }) },
  };
  const net = converged({ links: ring('a b c'), nodes });
  const site = settled(net);
  for (const vlan of [10, 20]) site.speak({ tags: [[0x8100, vlan]] });
  const known = () => net.show('c', 'macs').filter(({ address }) => address === site.host).length;
  assert.deepEqual([net.show('a', 'stp').length, known()], [1, 2]);
  site.uplinks[0].link.cut();
  net.advance(100);
  assert.equal(known(), 0);
});

test('a dry run tells of the wait, and a port whose key is removed opens at once', () => {
  const net = triangle();
  const boundary = net.node('c').bridge.protocols.of(stp);
  assert.deepEqual(boundary.outagesOf({ services: [{ ports: [{ interface: 'q', stp: 'root' }] }] })[0].services, [
    '1000',
  ]);
  assert.equal(rowAt(net, 'a').state, 'waiting');
  net.edit('a', ({ services }) => (services[0].ports = ['p']));
  assert.equal(net.send('a', 'p', ethernet({ from: CALLER })).deliveries.length, 1);
});

test('what cannot work is refused or foreseen', () => {
  const file = (...ports) => ({
    ports: ['eth0'],
    services: ports.map((port, at) => ({ isid: 1000 + at, ports: [port] })),
  });
  assert.throws(() => checkDocument(file({ ...ROOT, vlan: 1 }, { interface: 'p', vlan: 2 })), /whole interface/);
  assert.throws(() => checkDocument(file({ ...ROOT, 'snoop-bit': 'mark' })), /none can be marked/);
  for (const ect of [0, '00-80-C2-00'])
    assert.throws(() => checkDocument({ ports: ['eth0'], vlans: [{ vid: 10, ect }] }), /spanning tree.*Linux bridge/);
  const codes = foresee(topologyOf({ nodes: { a: file(ROOT) } })).map(({ code }) => code);
  assert.ok(codes.includes('stp-cut-off'), `${codes}`);
});

test("other vendors' STP, RSTP and MST BPDUs are answered as a root would", needsSharedData, async () => {
  for (const [name, type] of [
    ['802.1D_spanning_tree', 'configuration'],
    ['802.1w_rapid_STP', 'rst'],
    ['spb_bpduv4', 'rst'],
  ]) {
    const net = triangle();
    net.advance(16_000);
    const heard = overhear(net, 'a');
    const packets = [];
    for await (const batch of readCapture(createReadStream(sharedData(`captures/${name}.pcap`))))
      packets.push(...batch);
    for (const { bytes } of packets) {
      const frame = Frame.of(bytes);
      // The MST region in the capture is a provider's, and sends to the address for those.
      frame.setU16(4, 0);
      net.node('a').receive('p', frame, undefined);
      net.advance(2000);
    }
    // Being recordings, they never give way. A rapid one that forwards all the same is kept out.
    assert.equal(rowAt(net, 'a').state, type === 'rst' ? 'disputed' : 'forwarding', name);
    assert.deepEqual(
      [rowAt(net, 'a').received, heard.at(-1).type, heard.at(-1).root],
      [packets.length, type, FABRIC],
      name,
    );
  }
});

for (const role of ['full', 's2is']) {
  test(`a routed service is cut off at a bridge of role ${role} once all its paths are broken, wherever that is`, () => {
    const paths = { vid: 300, path: [...'abc'], protection: { vid: 301, path: [...'adc'] } };
    const member = (port) => ({ services: [{ isid: 3000, ...paths, ports: [port] }] });
    const net = converged({
      links: ring('a b c d'),
      nodes: { a: { role, ...member(ROOT) }, c: member('q') },
      defaults: { vlans: [100, ...[300, 301].map((vid) => ({ vid, mode: 'static' }))] },
    });
    const site = settled(net, ['a:p']);
    const after = (far, action) => {
      net.link(far, 'c')[action]();
      net.advance(8000);
      return [site.root.priority, codesAt(net, 'a').includes('stp-cut-off'), site.calledFrom('c', 'q', CALLER)];
    };
    assert.deepEqual(after('b', 'cut'), [0, false, 1]);
    assert.deepEqual(after('d', 'cut'), [1, true, 0]);
    assert.deepEqual(after('b', 'mend'), [0, false, 1]);
  });
}

test('a site fails over where the whole backbone is one segment', () => {
  const member = (port) => ({ services: [{ isid: 1000, ports: [port] }] });
  const nodes = { s: { kind: 'switch' }, a: member(ROOT), b: member(ROOT), c: member('q') };
  const net = converged({ links: ['a-s', 'b-s', 'c-s'], nodes });
  const site = settled(net);
  for (const [action, name] of [
    ['silence', 'b:p'],
    ['mend', 'a:p'],
  ]) {
    net.link('a', 's')[action]();
    net.advance(12_000);
    assert.deepEqual([site.rootPort.name, site.calledFrom('c', 'q', CALLER)], [name, 1]);
    site.speak();
  }
});

test('the loop guard breaks a loop through an uplink without the key', () => {
  const net = new Ring({ mode: 'spbm' }, [{ key: 'services.ports.stp', value: 'root', on: 'a' }]);
  net.cable('p');
  net.advance(16_000);
  net.inject('a', 'q', ethernet({ from: CALLER }));
  net.advance(12_000);
  assert.deepEqual([codesAt(net, 'c'), net.reach('a', 'q')], [['customer-loop'], 'a:p c:q']);
});

test('tunneled frames pass only while the port forwards', () => {
  const member = (port) => ({ services: [{ isid: 1000, ports: [{ ...port, tunnel: ['lacp'] }] }] });
  const net = converged({ links: ['a-c'], nodes: { a: member(ROOT), c: member({ interface: 'p' }) } });
  const lacp = ethernet({ from: CALLER, to: '01:80:c2:00:00:02', type: 0x8809, payload: Buffer.alloc(46, 1) });
  const copies = () => [...'ac'].map((node) => net.send(node, 'p', lacp).deliveries.length);
  assert.deepEqual(copies(), [0, 0]);
  net.advance(16_000);
  assert.deepEqual(copies(), [1, 1]);
});
