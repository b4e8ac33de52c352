import assert from 'node:assert/strict';
import { test } from 'node:test';
import { customerPortOf } from '../../daemon/config/flags.ts';
import { checkDocument } from '../../daemon/config/overlay.ts';
import { describeConfig } from '../../daemon/config/schema.ts';
import { selectorName } from '../../forwarding/edge/selector.ts';
import { converged, ethernet } from '../support/sim.ts';

const servicesOf = (names) => names.map((name, index) => ({ isid: 1000 + index, ports: [customerPortOf(name)] }));
const [C, S] = [(vid) => [0x8100, vid], (vid) => [0x88a8, vid]];

test('each selector takes its own frames, and the far site tags them its own way', () => {
  const net = converged({
    links: ['a-b'],
    nodes: {
      a: { services: servicesOf(['p.untagged', 'p.20', 'p.30-39+50', 'p.s100.20', 'p.s100.untagged+7', 'p.s200']) },
      b: { services: servicesOf(['p.10', 'p.21', 'p.30-39', 'p.s5.6', 'q', 'p.s201']) },
    },
  });
  const cases = [
    [[], [C(10)]],
    [[C(0xa014)], [C(0xa015)]],
    [[C(20), C(9)], [C(21), C(9)]],
    [[C(30)], [C(30)]],
    [[C(39), C(1)], [C(39), C(1)]],
    [[S(100), C(20)], [S(5), C(6)]],
    [[S(100)], []],
    [[S(100), C(7)], [C(7)]],
    [[S(200), C(20)], [S(201), C(20)]],
    [[S(200)], [S(201)]],
  ]; // prettier-ignore
  const frame = (tags, from = '0a:00:00:00:00:01') => ethernet({ from, tags });
  const sent = (node, port, bytes) => net.send(node, port, bytes).deliveries.map((copy) => copy.frame);
  for (const [near, far] of cases) {
    assert.deepEqual(sent('a', 'p', frame(near)), [frame(far)], JSON.stringify(near));
    const port = near[0]?.[1] === 100 && near[1]?.[1] !== 20 ? 'q' : 'p';
    assert.deepEqual(sent('b', port, frame(far, '0a:00:00:00:00:02')), [frame(near, '0a:00:00:00:00:02')]);
  }
  const strangers = [[C(40)], [C(4095)], [S(20)], [S(100), C(21)], [S(100), S(20)], [S(0)]];
  for (const tags of strangers) assert.deepEqual(sent('a', 'p', frame(tags)), []);
  assert.equal(net.drops('a', 'no-service'), strangers.length);

  // VLAN 50 is in the service at a alone, and must not leak into whatever has it at b.
  assert.deepEqual(sent('a', 'p', ethernet({ from: '0a:00:00:00:00:01', to: '0a:00:00:00:00:02', tags: [C(50)] })), []);
  assert.equal(net.drops('b', 'other-vlan'), 1);
  assert.deepEqual(sent('a', 'p', frame([S(100), C(20)]).subarray(0, 19)), []);
  assert.equal(net.drops('a', 'runt'), 1);
});

test('sets of VLANs are read in any form, and shown in one that reads back', () => {
  const forms = [
    [20, 'p.20'],
    [[20], 'p.20-20'],
    ['Untagged', 'p.untagged'],
    ['30, 10..20,21', 'p.10-21+30'],
    [['untagged', 1, '3-4'], 'p.untagged+1+3-4'],
  ];
  for (const [vlan, name] of forms) {
    const config = checkDocument({ services: [{ isid: 1000, ports: [{ interface: 'p', vlan }] }] });
    assert.equal(selectorName(config.services[0].ports[0]), name);
    assert.deepEqual(checkDocument(describeConfig(config)), config);
    assert.deepEqual(checkDocument({ services: servicesOf([name]) }).services, config.services);
  }
  for (const vlan of [0, '20-10', [], '1,,2', [[1]], 'all']) {
    assert.throws(() => checkDocument({ services: [{ isid: 1, ports: [{ interface: 'p', vlan }] }] }), /Give a VID/);
  }
});

test('selectors that overlap are refused, and so are leaves with no E-Tree', () => {
  const refusals = [
    [['p.10-20', 'p.20'], /VLAN 20 of p already belongs to I-SID 1000/],
    [['p.15', 'p.5+10-20'], /VLAN 15 of p already belongs to I-SID 1000/],
    [['p.untagged', 'p.untagged+4'], /the untagged traffic of p already/],
    [['p', 'p.s5'], /the whole of p already/],
    [['p.s5.7', 'p'], /the whole of p includes p.s5.7/],
    [['p.s5', 'p.s5.7'], /the whole of p.s5 already/],
    [['p.s5.1-9', 'p.s5.7'], /VLAN 7 of p.s5 already/],
  ];
  for (const [names, message] of refusals) assert.throws(() => checkDocument({ services: servicesOf(names) }), message);
  assert.throws(
    () => checkDocument({ services: [{ isid: 1, ports: [{ interface: 'p', leaf: true }] }] }),
    /only an E-Tree/,
  );
  assert.throws(
    () => checkDocument({ services: [{ isid: 1, etree: { 'leaf-isid': 2 } }, { isid: 2 }] }),
    /2 is in use/,
  );
});
