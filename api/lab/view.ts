/** Judges each node and link of a lab from what its bridges have said. */
import { wiresOf } from '../../bridge/foresight.ts';
import { endpointText } from '../../lab/ends.ts';
import { impairmentText } from '../../lab/impairment.ts';
import { adjacencyFault } from '../../lab/netns/convergence.ts';
import type { LabLink, LabNode } from '../../lab/netns/registry.ts';
import type { LinkEnd } from '../../lab/topology.ts';
import type { LabView, LinkView, NodeView } from './shapes.ts';
import { idOf, type Picture } from './watch.ts';

export function viewOf(picture: Picture): LabView {
  const { name, nodes, links } = picture.lab.record;
  const views = new Map(nodes.map((node) => [node.name, nodeView(node, picture)]));
  const faults = adjacencyFaults(picture, views);
  return { name, nodes: [...views.values()], links: links.map((link) => linkView(link, picture, views, faults)) };
}

/** Undefined for a link that carries frames. */
function breakOf(link: LabLink, { cut, conditions }: Picture): 'cut' | 'silent' | undefined {
  if (cut.has(idOf(link))) return 'cut';
  return conditions.get(link)?.silent ? 'silent' : undefined;
}

/** The IDs of the links that a Fastpath or static VLAN uses. `root` picks one of its trees, if it has trees. */
export function linksInUse(picture: Picture, vid: number, root: string | undefined): string[] {
  const { lab, readings } = picture;
  const isUsed = ({ node, port }: LinkEnd): boolean =>
    readings.get(node)?.ways.some((way) => way.vid === vid && way.port === port && (way.root ?? root) === root) ??
    false;
  return lab.record.links.filter((link) => !breakOf(link, picture) && link.ends.some(isUsed)).map(idOf);
}

function nodeView({ name, kind, systemId, ipv4, ipv6 }: LabNode, { running, readings }: Picture): NodeView {
  const node = { name, kind, id: systemId ?? name, addresses: [ipv4 ?? [], ipv6 ?? []].flat() };
  if (kind !== 'bridge') return { ...node, state: 'running' };
  if (!running.has(name)) return { ...node, state: 'stopped' };
  const reading = readings.get(name);
  if (!reading) return { ...node, state: reading === null ? 'not answering' : 'not asked yet' };
  return { ...node, state: 'running', report: reading.report };
}

/** By NODE:PORT, for each port that should have a neighbor and has none that is of use. */
function adjacencyFaults(picture: Picture, nodes: Map<string, NodeView>): Map<string, string> {
  const { lab, readings } = picture;
  const live = lab.record.links.filter((link) => !link.customer && !breakOf(link, picture));
  const switches = lab.record.nodes.filter(({ kind }) => kind === 'hub' || kind === 'switch');
  const faults = new Map<string, string>();
  for (const wire of wiresOf(live, switches)) {
    const ends = wire.ends.filter(
      ({ node }) => nodes.get(node)!.kind === 'bridge' && nodes.get(node)!.state !== 'stopped',
    );
    for (const end of ends.length > 1 ? ends : []) {
      const reading = readings.get(end.node);
      // With static VLANs alone, a bridge sends no hellos and needs none.
      if (!reading || !(reading.report.summary.speaksIsis || reading.report.summary.fastpath)) continue;
      const heard = reading.neighbors.filter(({ port }) => port === end.port);
      const fault = adjacencyFault(end, heard.find(({ state, problem }) => state === 'up' && !problem) ?? heard.at(0));
      if (fault !== undefined) faults.set(endpointText(end), fault);
    }
  }
  return faults;
}

function linkView(
  link: LabLink,
  picture: Picture,
  nodes: Map<string, NodeView>,
  faults: Map<string, string>,
): LinkView {
  const memberships = link.ends.flatMap(({ node, port }) =>
    (nodes.get(node)!.report?.lags ?? []).flatMap((lag) =>
      lag.members.filter((member) => member.port === port).map(({ state }) => ({ node, lag, state })),
    ),
  );
  const away = link.ends
    .map(({ node }) => nodes.get(node)!)
    .filter(({ state }) => state === 'stopped' || state === 'not answering')
    .map(({ name, state }) => `${name} is ${state}`);
  const refused = [
    ...link.ends.flatMap((end) => faults.get(endpointText(end)) ?? []),
    ...memberships
      .filter(({ state }) => state !== 'distributing')
      .map(
        ({ node, lag, state }) => `${node} has it as ${lag.state === 'standby' ? 'standby' : state} in LAG ${lag.name}`,
      ),
  ];
  const reason = (away.length > 0 ? away : refused).join('; ');
  const state = breakOf(link, picture) ?? (reason ? 'unusable' : 'up');
  return {
    id: idOf(link),
    ends: link.ends,
    state,
    reason: state === 'unusable' ? reason : null,
    lag: memberships.at(0)?.lag.name ?? null,
    conditions: impairmentText(picture.conditions.get(link) ?? {}),
  };
}
