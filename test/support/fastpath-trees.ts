/** Simulated networks that have one `fastpath-trees` VLAN. */
import assert from 'node:assert/strict';
import { fastpath } from '../../protocols/fastpath/index.ts';
import { simulate } from './sim.ts';

export const VID = 300;

/** `members` have a service on the port 'c'. `vlan` holds more keys of the VLAN, by bridge. */
export function treesNetwork({ members, vlan = {}, defaults = {}, ...story }) {
  const vlans = (keys) => [{ vid: VID, mode: 'fastpath-trees', ...vlan.all, ...keys }];
  const names = members.split(' ');
  const service = (name) => [name, { vlans: vlans(vlan[name]), services: [{ vid: VID, ports: ['c'] }] }];
  const nodes = Object.fromEntries(names.map(service));
  const net = simulate({ ...story, nodes, defaults: { vlans: vlans(), ...defaults } });
  return Object.assign(net, {
    members: names,
    say: (from, to) => net.send(from, 'c', net.frame(from, to)),
    trees: (name) => net.node(name).bridge.protocols.of(fastpath).trees,
    /** The tree of `root`, as bridge `name` holds it. */
    tree: (name, root) =>
      [...net.trees(name).all.values()].find(({ id, cutOff }) => !cutOff && id.root === net.node(root).config.systemId),
  });
}

/** Each broadcast reaches every other member once, and unicast takes the same way to its own and no other link. */
export function assertAllReach(net, members = net.members, note = '') {
  const floods = members.map((from) => net.say(from));
  members.forEach((from, index) => {
    const others = members.filter((name) => name !== from).sort();
    assert.deepEqual(floods[index].receivers, others, `${note} broadcast from ${from}`);
    for (const { node: to, path } of floods[index].deliveries) {
      const { deliveries, hops } = net.say(from, to);
      assert.deepEqual([deliveries.map((each) => each.path), hops.length], [[path], path.length - 1], note);
    }
  });
}
