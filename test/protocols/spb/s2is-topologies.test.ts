import assert from 'node:assert/strict';
import { test } from 'node:test';
import { readDocument } from '../../../daemon/config/document.ts';
import { seconds } from '../../../forwarding/time.ts';
import { networkOf } from '../../../lab/plan.ts';
import { withS2is } from '../../../lab/sim/with-s2is.ts';
import { parseTopology } from '../../../lab/topology.ts';
import { Graph } from '../../../protocols/spb/paths/graph.ts';
import { Paths } from '../../../protocols/spb/paths/paths.ts';
import { diceOf } from '../../support/dice.ts';
import { LONG } from '../../support/long.ts';
import { needsSharedData, sharedData } from '../../support/shared.ts';
import { Story } from '../../support/sim.ts';

const MEMBERS = 14;

/** `topology` has Full ISs only, and the paths of its uncut links are what the network must follow. */
function assertSameAsAllFull(net, topology, members) {
  const links = topology.links.filter((_, index) => net.links[index].carrier);
  const paths = new Paths(new Graph(networkOf({ ...topology, links })));
  const idOf = (name) => net.node(name).config.systemId;
  const full = net.running.filter((node) => node.config.role === 'full');
  assert.equal(new Set(full.map((node) => net.show(node.name, 'summary').databaseDigest)).size, 1);
  assert.equal(net.show(full[0].name, 'nodes').length, net.nodes.size);
  for (const node of net.running) if (node.config.role === 's2is') assert.equal(node.spb.isis.update.database.size, 1);

  for (const { isid, vid } of net.node(members[0]).config.services) {
    const { ect } = net.node(members[0]).config.vlans.find((vlan) => vlan.vid === vid);
    for (const to of members) {
      const others = members.filter((name) => name !== to);
      const flood = net.broadcast(isid, to);
      assert.deepEqual(flood.receivers, others);
      for (const from of others) {
        const expected = paths.path(idOf(from), idOf(to), ect);
        assert.deepEqual(net.unicast(isid, from, to).pathTo(to).map(idOf), expected);
        assert.deepEqual(flood.pathTo(from).map(idOf).reverse(), expected);
      }
    }
  }
}

for (const name of ['spiralight', 'vtlwavenet2011', ...(LONG ? ['kdl'] : [])]) {
  test(`${name} with as many S2ISs as possible has the paths of an all-Full network`, needsSharedData, () => {
    const { pick } = diceOf(name.length);
    const document = readDocument(sharedData(`topologies/${name}.yaml`));
    const { nodes } = document.topology;
    const chosen = new Set();
    while (chosen.size < MEMBERS) chosen.add(pick(Object.keys(nodes)));
    const members = [...chosen].sort();
    const services = [1, 2].map((isid) => ({ isid, vid: 4050 + isid, ports: [`c${isid}`] }));
    for (const member of members) nodes[member] = { ...nodes[member], services };
    // With three hellos to a holding time, a tenth lost would fell some adjacency of kdl every second.
    document.topology.defaults = { isis: { 'hello-multiplier': 8 } };
    const topology = parseTopology(document);
    const net = new Story(withS2is(topology), { seed: 3 });
    assert.ok(members.some((member) => net.node(member).config.role === 's2is'));
    net.runUntilConverged();
    assertSameAsAllFull(net, topology, members);

    net.setConditions({ controlLoss: 0.1 });
    for (let fault = 0; fault < 3; fault++) {
      const link = pick(net.links);
      link.cut();
      if (net.islands().length > 1) link.mend();
      const node = net.node(pick(fault === 0 ? members : [...net.nodes.keys()]));
      node.kill();
      node.start();
      net.advance(seconds(2));
    }
    // Each second of kdl is dear, so loss to the very end is left to the others, of which one has longer chains.
    if (name === 'kdl') {
      net.advance(seconds(10));
      net.setConditions({ controlLoss: 0 });
    }
    // A PDU and its acknowledgement cross a chain of 25 together once in 240 tries.
    net.runUntilConverged(seconds(3600));
    assertSameAsAllFull(net, topology, members);
  });
}
