/** The invariant of the agreement protocol, which holds after every step: no tree's floods can go round. */
import { Fdb } from '../../forwarding/fdb.ts';
import { Violation } from './violation.ts';

/** Reading every table after every step would take most of the run, so it is done only after a write. */
let writes = 0;
for (const method of ['write', 'erase']) {
  const real = Fdb.prototype[method];
  Fdb.prototype[method] = function (owner, entry) {
    if (entry.kind !== 'unicast') writes++;
    real.call(this, owner, entry);
  };
}
const checkedAt = new WeakMap();

/** Both ends are Full ISs that take part, and neither has let a tree in without a match since the last one. */
export const isGuarded = ({ ends }) =>
  ends.every(({ node, port }) => node.spb.role.agreement?.handshakeOn(port)?.guarded === true);

/** Where a bridge takes a tree's floods from, and sends them to. In SPBV a group without an entry takes the whole tree. */
function stageOf(rows, { vid, address }) {
  const whole = rows.get(`${vid} null`);
  const row = rows.get(`${vid} ${address}`) ?? whole;
  return row && { from: (whole ?? row).in, to: row.floods ?? row.out };
}

/** In words, a cycle in the FDBs over the links that `counts` accepts. Undefined if there is none. */
export function findCycle(net, counts = () => true) {
  const [tables, trees] = [new Map(), new Map()];
  for (const node of net.running) {
    const entries = node.bridge.forwarder.fdb.entries().filter(({ kind, toward }) => kind !== 'unicast' && !toward);
    tables.set(node, new Map(entries.map((entry) => [`${entry.vid} ${entry.address}`, entry])));
    for (const [key, entry] of tables.get(node)) trees.set(key, entry);
  }
  for (const [key, tree] of trees) {
    const parentOf = (node) => {
      const cable = node.cables.get(stageOf(tables.get(node), tree)?.from);
      const far = cable?.link.ends.find((end) => end !== cable.end);
      const feeds = tables.has(far?.node) && stageOf(tables.get(far.node), tree)?.to.includes(far.port);
      return feeds && counts(cable.link) ? far.node : undefined;
    };
    const seen = new Set();
    for (let node of tables.keys()) {
      const walk = [];
      for (; node !== undefined && !seen.has(node); node = parentOf(node)) {
        seen.add(node);
        walk.unshift(node);
      }
      const cycle = walk.slice(0, walk.indexOf(node) + 1);
      if (cycle.length > 0) return `the tree ${key} goes round ${cycle.map(({ name }) => name).join(' > ')}`;
    }
  }
  return undefined;
}

/** Cycles are rare even unguarded, so what rules them out is checked too: depth rises wherever floods are passed on. */
function findDescent(world) {
  for (const link of world.links) {
    if (!link.ends.every(({ node }) => node.running) || !isGuarded(link)) continue;
    for (const [from, to] of [link.ends, link.ends.toReversed()]) {
      const [above, below] = [from, to].map(({ node }) => node.spb.role.agreement.gate.vlans);
      for (const [vid, rows] of below) {
        for (const [address, { entry, depth, held }] of rows) {
          const parent = above.get(vid)?.get(address);
          if (entry.in !== to.port || held.includes(to.port) || !parent?.entry.out.includes(from.port)) continue;
          if (parent.held.includes(from.port) || !(parent.depth >= depth)) continue;
          return `the tree ${vid} ${address} leads from ${from.node.name} at depth ${parent.depth} to ${to.node.name} at ${depth}`;
        }
      }
    }
  }
  return undefined;
}

export function checkCycles(world) {
  if (checkedAt.get(world) === writes) return;
  checkedAt.set(world, writes);
  const cycle = findCycle(world, isGuarded) ?? findDescent(world);
  if (cycle !== undefined) throw new Violation('acyclic', cycle);
}
