import assert from 'node:assert/strict';
import { test } from 'node:test';
import { setFlagsFromString } from 'node:v8';
import { converged, ethernet } from '../support/sim.ts';

setFlagsFromString('--allow-natives-syntax');
const haveSameShape = new Function('a', 'b', 'return %HaveSameMap(a, b)');

test('V8 gives all services one shape, or each frame would look their fields up by name', () => {
  const isids = Array.from({ length: 200 }, (_, index) => 1000 + index);
  const services = isids.map((isid) => ({ isid, ports: [{ interface: 'c', vlan: isid }] }));
  const net = converged({ links: ['a-b'], defaults: { services } });
  for (const isid of isids) net.inject('a', 'c', ethernet({ from: net.host('a'), tags: [[0x8100, isid]] }));
  const parts = [...net.node('a').bridge.forwarder.edge.services.values()].map((service) => {
    const {
      spec,
      macs,
      memberships: [membership],
      attachments: [attachment],
    } = service;
    return { service, spec, macs, membership, attachment, selector: attachment.spec, station: macs.all()[0] };
  });
  const last = parts.at(-1);
  const differing = Object.keys(last).filter((key) =>
    parts.slice(-100).some((each) => !haveSameShape(each[key], last[key])),
  );
  assert.deepEqual(differing, []);
});
