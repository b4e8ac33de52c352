/** Turns the server's view of a lab into what the map draws. */
import type { LabView, LinkView, NodeView } from '../../../dist/api/lab/shapes.js';
import type { Network, Role } from '../network.ts';

export type { LabView, LinkView, NodeView };

export const endsOf = ({ ends }: LinkView): string => ends.map(({ node, port }) => `${node}:${port}`).join(' – ');

/** The way from the lab's page to a bridge's own. */
export const wayTo = ({ name }: NodeView): string => `bridges/${encodeURIComponent(name)}/`;

export const isAway = ({ state }: NodeView): boolean => state === 'stopped' || state === 'not answering';

export function mapLab({ nodes, links }: LabView, network: Network): void {
  const seen = new Map(
    nodes.map((node) => {
      const { overload = false, problems = [] } = node.report?.summary ?? {};
      const role = roleOf(node) ?? network.nodes.get(node.id)?.role ?? 'unknown';
      const absence = isAway(node) ? node.state : '';
      return [node.name, network.see(node.id, node.name, { role, overload, problems, absence })];
    }),
  );
  for (const node of network.nodes.values()) if (seen.get(node.name) !== node) network.remove(node);
  network.links.clear();
  for (const link of links) {
    const { id, ends, state, reason, lag, conditions } = link;
    const [a, b] = ends.map(({ node }) => seen.get(node)!);
    const label = [lag, conditions].filter(Boolean).join(' · ');
    const details = [endsOf(link), lag && `LAG ${lag}`, conditions, reason].filter(Boolean).join('\n');
    network.links.set(id, { id, a, b, state, label, details, lag: lag !== null });
  }
}

function roleOf({ kind, report }: NodeView): Role | undefined {
  if (kind !== 'bridge') return kind;
  return report?.summary.fastpath?.only ? 'fastpath' : report?.summary.role;
}
