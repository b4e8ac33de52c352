/** The groups that links join, each in breadth-first order. A neighbor that is not in `nodes` joins nothing. */
export function components<Node>(nodes: Iterable<Node>, neighborsOf: (node: Node) => Iterable<Node>): Node[][] {
  const unseen = new Set(nodes);
  const found = [];
  for (const first of unseen) {
    const component = [first];
    unseen.delete(first);
    for (const node of component) for (const far of neighborsOf(node)) if (unseen.delete(far)) component.push(far);
    found.push(component);
  }
  return found;
}
