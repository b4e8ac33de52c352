/** The invariants on Fastpath's order and trees in one part of a quiet network. */
import { fastpath } from '../../protocols/fastpath/index.ts';
import { expectSame, Violation } from './violation.ts';

export function checkFastpath(expected) {
  const { world, design, names } = expected;
  const order = expected.order();
  const place = (name) => order.findIndex((each) => each.name === name);
  const slopeOf = ({ node, far }) => (place(far.node) < place(node) ? 'up' : 'down');
  for (const { name, hops } of order) {
    const { rank, leads, links } = world.node(name).bridge.protocols.of(fastpath).order;
    const slopes = [...links.keys()].flatMap((port) => (leads[port.id] ? `${port.name} ${leads[port.id]}` : []));
    const due = world.soundEnds(name).map((end) => `${end.port} ${slopeOf(end)}`);
    expectSame(
      'order',
      `the place of ${name}`,
      [`${rank.hops} hops from ${rank.root}`, ...slopes],
      [`${hops} hops from ${expected.idOf(order[0].name)}`, ...due],
    );
  }
  // A bridge with no neighbor claims no VID for a tree, though it keeps one that it has.
  if (names.length === 1) return;
  for (const service of design.services.filter(({ mode }) => mode === 'fastpath-trees'))
    checkTrees(expected, service, slopeOf);
}

/** A race decides each tree's shape. Whatever that is, it must reach every bridge once, by permitted turns. */
function checkTrees(expected, service, slopeOf) {
  const { world, names } = expected;
  const entriesOf = (name) =>
    [...world.node(name).bridge.forwarder.fdb.entries()].filter((row) => row.baseVid === service.vid);
  const roots = expected.members(service).map(({ name }) => name);
  for (const name of names) {
    const held = entriesOf(name).map(({ root }) => root);
    expectSame(
      'trees',
      `the list of roots in VID ${service.vid} at ${name}`,
      held,
      roots.map((root) => expected.idOf(root)),
    );
  }
  for (const root of roots) {
    const subject = `the tree of ${root} in VID ${service.vid}`;
    const visits = [{ name: root, by: undefined }];
    for (const { name, by } of visits) {
      const row = entriesOf(name).find((each) => each.root === expected.idOf(root));
      if (row.in !== (by?.far.port ?? null)) throw new Violation('trees', `${subject} enters ${name} by ${row.in}`);
      for (const port of row.out) {
        const end = world.soundEnds(name).find((each) => each.port === port);
        if (end === undefined || (by !== undefined && slopeOf(by) === 'down' && slopeOf(end) === 'up'))
          throw new Violation('trees', `${subject} may not leave ${name} by ${port}`);
        visits.push({ name: end.far.node, by: end });
      }
    }
    expectSame(
      'trees',
      subject,
      visits.map(({ name }) => name),
      names,
    );
  }
}
