/** Whatever a customer sends is that customer's data, in every mode. */
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { Frame } from '../../codec/frame.ts';
import { hasIsisDestination } from '../../codec/isis/index.ts';
import { macBytes } from '../../codec/mac.ts';
import { isOwnFrame } from '../../codec/own-frames.ts';
import { seconds } from '../../forwarding/time.ts';
import { chain, converged, ethernet, simulate, withRole } from '../support/sim.ts';

const NAMES = ['a', 'b', 'c'];
const byVid = (mode) => ({ vlans: [{ vid: 100, mode }, { vid: 200 }], ours: { vid: 100 }, other: { isid: 2000 } });
const byIsid = { vlans: [{ vid: 200 }], ours: { isid: 1000 }, other: { isid: 2000 } };
const MODES = {
  spbm: byIsid,
  'spbm through an S2IS': { ...byIsid, nodes: withRole('s2is', 'b') },
  spbv: byVid('spbv'),
  fastpath: byVid('fastpath'),
  'fastpath-trees': byVid('fastpath-trees'),
};

/** Every bridge has the ports `ours` and `other`, in two services. */
function network({ vlans, ours, other, nodes }, links = chain('a b c')) {
  const services = [
    { ...ours, ports: ['ours'] },
    { ...other, ports: ['other'] },
  ];
  return simulate({ links, nodes, defaults: { vlans, services } });
}

/** One of each kind of frame that a backbone link of a like network carries, as it starts, works and stops. */
function backboneFrames(mode) {
  const net = network(mode);
  const kinds = new Map();
  net.link('a', 'b').filter = (bytes) => {
    const kind =
      bytes.toString('hex', 0, 6) +
      bytes.toString('hex', 12, 14) +
      (isOwnFrame(Frame.of(bytes)) ? bytes[19] : bytes[21]);
    kinds.set(kind, Buffer.from(bytes));
    return true;
  };
  net.runUntilConverged();
  for (const from of NAMES)
    for (const port of ['ours', 'other']) net.send(from, port, ethernet({ from: net.host(from) }));
  net.send('a', 'other', ethernet({ from: net.host('a'), to: net.host('c') }));
  net.node('b').bridge.stop(net.now);
  net.advance(10);
  return [...kinds.values()];
}

const tagged = (frame, ...words) =>
  Buffer.concat([frame.subarray(0, 12), Buffer.from(words.flatMap((word) => [word >> 8, word])), frame.subarray(12)]);

for (const [name, mode] of Object.entries(MODES)) {
  test(`${name}: a backbone's frames, sent by a customer, reach neither a control plane nor another service`, () => {
    const frames = backboneFrames(mode);
    assert.ok(frames.filter((frame) => hasIsisDestination(Frame.of(frame))).length >= 4);
    assert.ok(frames.some((frame) => frame.readUInt16BE(16) === 0x88e7));

    const net = network(mode);
    net.runUntilConverged();
    let control = 0;
    const protocols = [...net.nodes.values()].flatMap(({ bridge }) => bridge.protocols.all);
    for (const protocol of protocols.filter(({ receive }) => receive)) {
      const receive = protocol.receive.bind(protocol);
      protocol.receive = (port, frame, now) => {
        if (frame.view().indexOf(macBytes(net.host('a'))) === 6) control++;
        return receive(port, frame, now);
      };
    }
    const state = () =>
      NAMES.map((node) => [net.show(node, 'summary').databaseDigest, net.node(node).bridge.changedAt]);
    const before = state();
    let delivered = 0;
    for (const original of frames) {
      const plain = Buffer.from(original).fill(macBytes(net.host('a')), 6, 12);
      for (const frame of [
        original,
        plain,
        tagged(plain, 0x8100, 0),
        tagged(plain, 0x88a8, 200),
        tagged(plain, 0x8100, 3600),
      ]) {
        const { deliveries } = net.send('a', 'ours', frame);
        assert.deepEqual(
          deliveries.filter(({ port }) => port !== 'ours'),
          [],
        );
        delivered += deliveries.length;
      }
    }
    net.advance(seconds(5));
    assert.ok(delivered > frames.length, 'they are carried as data');
    assert.equal(control, 0);
    assert.deepEqual(state(), before);
    for (const node of NAMES)
      assert.deepEqual(
        net.show(node, 'macs').filter(({ isid }) => isid === 2000),
        [],
      );
  });
}

test('a tag hidden behind a priority tag does not lead into the service of that VLAN', () => {
  const services = [
    { isid: 1000, ports: [{ interface: 'c', vlan: 'untagged' }] },
    { isid: 2000, ports: [{ interface: 'c', vlan: 20 }] },
  ];
  const net = converged({ links: ['a-b'], defaults: { services } });
  const send = (...tags) => net.send('a', 'c', ethernet({ from: net.host('a'), tags })).receivers;
  assert.deepEqual(send([0x8100, 0]), ['b']);
  assert.deepEqual(send([0x8100, 0], [0x8100, 20]), []);
});

test("one service's flood of addresses neither evicts another's nor takes the places that ageing frees", () => {
  const defaults = { macs: { limit: 400, ageing: '10s' } };
  const net = converged({ links: ['a-b'], services: { 1000: ['a', 'b'], 2000: ['a', 'b'] }, defaults });
  const speak = (isid, first, count) => {
    for (let n = first; n < first + count; n++) {
      const from = `0a:00:00:00:${n.toString(16).padStart(4, '0').replace(/../, '$&:')}`;
      net.inject('a', `c${isid}`, ethernet({ from }));
    }
    net.advance(100);
  };
  const held = (isid) => ['a', 'b'].map((node) => net.show(node, 'macs').filter((row) => row.isid === isid).length);
  speak(2000, 0, 100);
  speak(1000, 0, 1000);
  assert.deepEqual(
    [held(1000), held(2000)],
    [
      [300, 300],
      [100, 100],
    ],
  );

  net.advance(seconds(12));
  assert.deepEqual(held(2000), [0, 0]);
  speak(1000, 1000, 1000);
  speak(2000, 0, 100);
  assert.deepEqual(
    [held(1000), held(2000)],
    [
      [300, 300],
      [100, 100],
    ],
  );
});
