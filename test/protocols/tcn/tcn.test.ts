import assert from 'node:assert/strict';
import { createReadStream } from 'node:fs';
import { test } from 'node:test';
import { explain } from '../../../bridge/explain.ts';
import { decodeBpdu, encodeBpdu, hasTopologyChange, unwrapBpdu, wrapBpdu } from '../../../codec/bpdu.ts';
import { BpduGlance } from '../../../codec/bpdu-glance.ts';
import { readCapture } from '../../../codec/capture/read.ts';
import { Frame } from '../../../codec/frame.ts';
import { bpdus } from '../../codec/samples.ts';
import { needsSharedData, sharedData } from '../../support/shared.ts';
import { converged, ethernet, ring } from '../../support/sim.ts';

const [TCN, CONFIGURATION, RST, MST] = bpdus;
const [TC, SNOOP] = [0x01, 0x80];
/** Roles, with Learning and Forwarding where the role allows. */
const [ALTERNATE, ROOT] = [0x04, 0x38];
const FLAGS_AT = 21;

const bpdu = (kind, flags = 0, sender = 1, keys = {}) =>
  wrapBpdu(
    encodeBpdu({ ...kind, flags, helloTime: 2, forwardDelay: 15, ...keys }),
    `0a:00:00:00:ce:${sender.toString(16).padStart(2, '0')}`,
  ).view();

/** The site is behind a and b, of which b is an S2IS. Service 2000 is a bystander. */
function network({ tcn = 'snoop', snoopBit = 'pass' } = {}) {
  const services = (mode) => [
    { isid: 1000, tcn, ports: [{ interface: 'c1000', 'snoop-bit': mode }, 'second'] },
    { isid: 2000, ports: ['c2000'] },
  ];
  const site = { services: services(snoopBit) };
  const nodes = { a: site, b: { ...site, role: 's2is' }, c: { services: services('pass') } };
  return converged({ links: ring('a b c'), nodes });
}

const flushes = (net) => [...'abc'].map((node) => net.show(node, 'tcn')[0]?.flushes ?? 0);
const knows = (net, node, isid, host) =>
  net.show(node, 'macs').some((row) => row.isid === isid && row.address === net.host(host));
const flagsAt = (journey, node, port = 'c1000') =>
  journey.deliveries.find((each) => each.node === node && each.port === port).frame[FLAGS_AT];

/** The site's uplink to `node` announces that it forwards, and then carries data for a while. */
function forwardAt(net, node, sender) {
  net.send(node, 'c1000', bpdu(RST, ROOT | TC, sender));
  net.advance(1000);
  net.broadcast(1000, node);
  net.advance(4000);
}

const mstWith = (flags) => ({ mst: { ...MST.mst, instances: [{ ...MST.mst.instances[0], flags }] } });

for (const [name, frame, expected] of [
  ['a TCN', bpdu(TCN), [1, 1, 0]],
  ['a configuration BPDU with TC', bpdu(CONFIGURATION, TC), [1, 1, 0]],
  ['a configuration BPDU with TC and TC-ack', bpdu(CONFIGURATION, TC | 0x80), [1, 1, 0]],
  ['a configuration BPDU with TC-ack alone', bpdu(CONFIGURATION, 0x80), [0, 0, 0]],
  ['an RST BPDU with no TC', bpdu(RST, ROOT), [0, 0, 0]],
  ['an RST BPDU with TC', bpdu(RST, ROOT | TC), [1, 1, 0]],
  ['an RST BPDU with TC and Snoop bit 1', bpdu(RST, ROOT | TC | SNOOP), [0, 1, 0]],
  ['an MST BPDU with TC in one instance', bpdu(MST, ROOT, 1, mstWith(TC)), [1, 1, 0]],
  ['an MST BPDU with TC and Snoop bit 1', bpdu(MST, ROOT | SNOOP, 1, mstWith(TC)), [0, 1, 0]],
  ['a BPDU that is cut short', bpdu(RST, ROOT | TC).subarray(0, 40), [0, 0, 0]],
]) {
  test(`${name} crosses unchanged, and flushes ${expected} times under snoop, always and never`, () => {
    ['snoop', 'always', 'never'].forEach((tcn, index) => {
      const net = network({ tcn });
      for (const isid of [1000, 2000]) net.broadcast(isid, 'a');
      const { deliveries } = net.send('a', 'c1000', frame);
      assert.equal(deliveries.filter((each) => each.frame.equals(frame)).length, 5);
      assert.deepEqual(flushes(net), Array(3).fill(expected[index]));
      for (const node of 'abc') {
        assert.deepEqual([knows(net, node, 1000, 'a'), knows(net, node, 2000, 'a')], [!expected[index], true]);
      }
    });
  });
}

test("a run is one sender's, and ends without the flag or after two hello times", () => {
  const net = network();
  const after = (wait, frame) => (net.advance(wait), net.send('a', 'c1000', frame), flushes(net)[2]);
  assert.deepEqual(
    [0, 2000, 3900].map((wait) => after(wait, bpdu(RST, ROOT | TC))),
    [1, 1, 1],
  );
  assert.equal(after(4100, bpdu(RST, ROOT | TC)), 2);
  assert.equal(after(1000, bpdu(RST, ROOT | TC, 2)), 3);
  assert.equal(after(500, bpdu(RST, ROOT)), 3);
  assert.equal(after(500, bpdu(RST, ROOT | TC)), 4);
  assert.equal(after(1000, bpdu(RST, ROOT | TC, 1, { portId: RST.portId + 1 })), 5);
});

test('ageing is short while a run lasts, and long again afterwards', () => {
  const net = network();
  const announce = (times) => {
    for (; times > 0; times--) {
      net.send('a', 'c1000', bpdu(CONFIGURATION, TC));
      net.advance(2000);
    }
  };
  announce(1);
  for (const isid of [1000, 2000]) net.broadcast(isid, 'b');
  announce(7);
  assert.ok(knows(net, 'c', 1000, 'b'));
  announce(1);
  assert.deepEqual([knows(net, 'c', 1000, 'b'), knows(net, 'c', 2000, 'b'), flushes(net)], [false, true, [1, 1, 1]]);
  net.broadcast(1000, 'b');
  net.advance(100_000);
  assert.ok(knows(net, 'c', 1000, 'b'));
});

test('a change that hides in the last repeat of a short run is aged out too', () => {
  const net = network();
  net.send('a', 'c1000', bpdu(RST, ROOT | TC));
  net.broadcast(1000, 'b');
  net.advance(3000);
  net.send('a', 'c1000', bpdu(RST, ROOT | TC));
  net.advance(13_000);
  assert.ok(!knows(net, 'c', 1000, 'b'));
});

test('a storm from many senders is rate-limited, and its last change is not lost', () => {
  const net = network();
  for (let count = 0; count < 1050; count++) {
    net.inject('a', 'c1000', count % 2 ? bpdu(TCN) : bpdu(RST, ROOT | TC, count % 256));
    net.advance(10);
  }
  assert.deepEqual(flushes(net), [14, 14, 14]);
  assert.equal(net.show('c', 'tcn')[0].running, 64);
  net.broadcast(1000, 'b');
  assert.ok(knows(net, 'c', 1000, 'b'));
  net.advance(1000);
  assert.ok(!knows(net, 'c', 1000, 'b'));
  net.advance(60_000);
  assert.deepEqual(flushes(net), [15, 15, 15]);
});

test('a single-homed port marks every change but those of STP, and the bit is cleared for such ports only', () => {
  const net = network({ snoopBit: 'single-homed' });
  const journey = net.send('a', 'c1000', bpdu(RST, ROOT | TC));
  assert.deepEqual(
    [flagsAt(journey, 'b'), flagsAt(journey, 'b', 'second'), flagsAt(journey, 'c')],
    [ROOT | TC, ROOT | TC | SNOOP, ROOT | TC | SNOOP],
  );
  assert.deepEqual(flushes(net), [0, 0, 0]);
  assert.equal(flagsAt(net.send('a', 'c1000', bpdu(RST, ROOT)), 'c'), ROOT);
  assert.equal(flagsAt(net.send('a', 'c1000', bpdu(CONFIGURATION, TC)), 'c'), TC);
  assert.deepEqual(flushes(net), [1, 1, 1]);
  assert.equal(flagsAt(net.send('c', 'c1000', bpdu(CONFIGURATION, 0x81, 2)), 'b'), 0x81);
});

for (const [name, node, port] of [
  ['two bridges', 'b', 'c1000'],
  ['two ports of one bridge', 'a', 'second'],
]) {
  test(`a silent host that moves between forwarding uplinks to ${name} is found again`, () => {
    const net = network();
    const call = () => net.send('c', 'c1000', ethernet({ from: net.host('c'), to: net.host('a') })).deliveries;
    const arrives = () => call().some((each) => each.node === node && each.port === port);
    net.send(node, port, bpdu(RST, ROOT, 2));
    net.broadcast(1000, 'a');
    assert.ok(!arrives());
    net.send(node, port, bpdu(RST, ROOT | TC, 2));
    assert.ok(arrives());
  });
}

test('a marking port spares an inside change, but neither fail-over nor a silent fail-back', () => {
  const net = network({ snoopBit: 'mark' });
  forwardAt(net, 'a', 1);
  assert.equal(flagsAt(net.send('a', 'c1000', bpdu(RST, ROOT | TC)), 'c'), ROOT | TC | SNOOP);
  assert.deepEqual([flushes(net), net.show('a', 'tcn')[0].marking], [[1, 1, 1], ['c1000']]);
  forwardAt(net, 'b', 2);
  assert.deepEqual([flushes(net), net.show('a', 'tcn')[0].unsure], [[2, 2, 2], ['c1000']]);
  assert.equal(flagsAt(net.send('b', 'c1000', bpdu(RST, ROOT | TC, 2)), 'c'), ROOT | TC | SNOOP);
  // The uplink's own address speaks while it is blocked, and its first data overtakes its BPDU.
  net.send('a', 'c1000', ethernet({ from: '0a:00:00:00:ce:01' }));
  net.advance(10_000);
  net.broadcast(1000, 'a');
  net.advance(1000);
  net.send('a', 'c1000', bpdu(RST, ROOT | TC));
  assert.deepEqual(flushes(net), [3, 3, 3]);
});

for (const [doubt, cause, frame = bpdu(RST, ROOT | TC)] of [
  ['carrier loss', (net) => [false, true].forEach((carrier) => net.node('a').setCarrier('c1000', carrier))],
  ['a spell as an alternate port', (net) => net.send('a', 'c1000', bpdu(RST, ALTERNATE))],
  ['a second sender', () => {}, bpdu(RST, ROOT | TC, 9)],
  ['a change of role', () => {}, bpdu(RST, 0x3c | TC)],
  ['MST instances', () => {}, bpdu(MST, ROOT | TC, 1, { portId: RST.portId })],
  [
    'data that straggles behind a change elsewhere',
    (net) => (net.send('b', 'c1000', bpdu(RST, ROOT | TC, 2)), net.broadcast(1000, 'a'), net.advance(9000)),
  ],
]) {
  test(`a marking port leaves the bit 0 given ${doubt}`, () => {
    const net = network({ snoopBit: 'mark' });
    forwardAt(net, 'a', 1);
    cause(net);
    assert.equal(flagsAt(net.send('a', 'c1000', frame), 'c') & SNOOP, 0);
  });
}

test('a trace explains a BPDU and changes nothing, and both keys can be reloaded', () => {
  const net = network({ snoopBit: 'mark' });
  const request = { port: 'c1000', hex: bpdu(RST, ROOT | TC).toString('hex') };
  const steps = () => explain(net.node('a').bridge, request).steps.join('\n');
  assert.match(steps(), /Snoop bit stays 0: .*\n.*new topology change: flush/);
  assert.equal(net.show('a', 'tcn')[0].bpdus, 0);
  forwardAt(net, 'a', 1);
  assert.match(steps(), /sets the Snoop bit\n.*inside a site: flush nothing/);
  net.edit('a', ({ services }) => (services[0].tcn = 'never'));
  assert.match(steps(), /sets the Snoop bit\n.*"tcn: never"/);
  net.edit('a', ({ services }) => delete services[0].ports[0]['snoop-bit']);
  assert.doesNotMatch(steps(), /Snoop bit/);
});

test('a glance agrees with the decoder on every BPDU with one byte changed or its end cut off', () => {
  const glance = new BpduGlance();
  for (const whole of [...bpdus.map((each) => bpdu(each)), bpdu(MST, 0, 1, mstWith(TC))]) {
    for (let at = 12; at < whole.length; at++) {
      const changed = [0, 1, 2, 64, 0x80, 0xff].map((value) => Buffer.from(whole).fill(value, at, at + 1));
      for (const frame of [whole.subarray(0, at + 2), ...changed].map(Frame.of)) {
        let expected;
        try {
          expected = hasTopologyChange(decodeBpdu(unwrapBpdu(frame)));
        } catch {
          expected = undefined;
        }
        assert.equal(glance.read(frame) ? glance.change : undefined, expected, frame.view().toString('hex'));
      }
    }
  }
});

// By tshark, only the RSTP capture has TC: three times in a row. The SPT BPDUs go to the provider's own address.
for (const [file, crossing, expected] of [
  ['802.1D_spanning_tree', 14, 0],
  ['802.1w_rapid_STP', 30, 1],
  ['spb_bpduv4', 0, 0],
]) {
  test(`of ${file}.pcap, ${crossing} BPDUs cross and ${expected} flush`, needsSharedData, async () => {
    for (const snoopBit of ['pass', 'mark']) {
      const net = network({ snoopBit });
      let [crossed, read] = [0, 0];
      for await (const packets of readCapture(createReadStream(sharedData(`captures/${file}.pcap`)))) {
        for (const { bytes } of packets) {
          const { deliveries } = net.send('a', 'c1000', bytes);
          read++;
          if (deliveries.some(({ node, frame }) => node === 'c' && frame.equals(bytes))) crossed++;
          net.advance(2000);
        }
      }
      assert.deepEqual([crossed, net.drops('a', 'link-local')], [crossing, read - crossing]);
      assert.deepEqual(flushes(net), Array(3).fill(expected));
    }
  });
}
