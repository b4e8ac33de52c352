/** The header of a lab's page, and the lists beside its map. */
import { roleOf } from '../client.ts';
import { byId, counted, fill, html } from '../dom.ts';
import { byName, groupBy, type Network } from '../network.ts';
import { lagRow, segmentRow, showHeader } from '../panels.ts';
import { cutList, row, type Tone } from '../rows.ts';
import { linkButton } from './cutter.ts';
import { endsOf, isAway, wayTo, type LabView, type LinkView, type NodeView } from './model.ts';

const TONES: Record<LinkView['state'], Tone> = { up: 'good', unusable: 'warn', silent: 'error', cut: 'error' };

export function showLab({ name, nodes, links }: LabView, network: Network, chosenId: string, mayCut: boolean): void {
  const bridges = nodes.filter(({ kind }) => kind === 'bridge').sort(byName);
  const faults = links.filter(({ state }) => state !== 'up');
  const unasked = bridges.filter(({ state }) => state === 'not asked yet').length;
  const facts = [
    'Lab',
    ...(mayCut ? [] : ['read only']),
    ...(unasked ? [`${counted(unasked, 'bridge')} yet to ask`] : []),
  ];
  showHeader(name, facts, {
    Bridges: `${bridges.filter((bridge) => !isAway(bridge)).length} of ${bridges.length}`,
    'Links up': `${links.length - faults.length} of ${links.length}`,
    Hosts: nodes.filter(({ kind }) => kind === 'host').length,
    Problems: bridges.flatMap(problemsOf).length,
  });

  const linkRow = (link: LinkView): HTMLElement => {
    const notes = [link.reason ?? (link.state !== 'up' && link.state), link.lag && `LAG ${link.lag}`, link.conditions];
    return row(TONES[link.state], endsOf(link), linkButton(link, mayCut), notes.filter(Boolean).join(' · '));
  };
  const chosen = bridges.find(({ id }) => id === chosenId);
  const itsLinks = links.filter(({ ends }) => ends.some(({ node }) => node === chosen?.name));
  fill(byId('chosen'), chosen ? [bridgeRow(chosen, detailsOf(chosen)), ...itsLinks.map(linkRow)] : []);

  const sought = byId<HTMLInputElement>('find').value.trim();
  const found = new Set(network.find(sought).map((node) => node.name));
  const isFound = (node: string): boolean => sought === '' || found.has(node);
  const linksFound = (some: readonly LinkView[]): LinkView[] =>
    some.filter(({ ends }) => ends.some(({ node }) => isFound(node)));
  const listed = bridges.filter((bridge) => isFound(bridge.name));
  const lists = {
    problems: listed.flatMap((bridge) => problemsOf(bridge).map((problem) => problemRow(bridge, problem))),
    faults: linksFound(faults).map(linkRow),
    segments: segmentRows(listed),
    lags: listed.flatMap(({ name, report }) => report?.lags.map((lag) => lagRow(`${lag.name} on ${name}`, lag)) ?? []),
    bridges: listed.map((bridge) => bridgeRow(bridge)),
    links: linksFound(links).map(linkRow),
  };
  for (const [id, rows] of Object.entries(lists)) cutList(id, rows, `${rows.length} in all. "Find" narrows the list.`);
}

const problemsOf = (bridge: NodeView): string[] =>
  isAway(bridge) ? [`its daemon is ${bridge.state}.`] : (bridge.report?.summary.problems ?? []);

/** A tab of its own leaves the lab's page with its zoom and its token. */
function pageLink(bridge: NodeView): HTMLElement | string {
  if (bridge.report === undefined) return bridge.name;
  const link = Object.assign(html('a', '', bridge.name), { href: wayTo(bridge), target: '_blank' });
  link.title = `The page of ${bridge.name}`;
  link.dataset.key = bridge.name;
  return link;
}

const problemRow = (bridge: NodeView, problem: string): HTMLElement =>
  row(isAway(bridge) ? 'error' : 'warn', html('div', '', pageLink(bridge), `: ${problem}`));

/** Bridges that name the same designated IS share a row, so a segment that has split shows as two. */
function segmentRows(bridges: NodeView[]): HTMLElement[] {
  const ports = bridges.flatMap(({ name, report }) =>
    (report?.segments ?? []).map((segment) => ({ segment, end: `${name}:${segment.port}` })),
  );
  const groups = groupBy(ports, ({ segment, end }) => segment.lanId ?? end);
  return groups.map((group) => {
    const { segment } = group.find((each) => each.segment.problem) ?? group[0];
    return segmentRow(group.map(({ end }) => end).join(', '), segment);
  });
}

function bridgeRow(bridge: NodeView, note: string | null = null): HTMLElement {
  const summary = bridge.report?.summary;
  if (summary === undefined) return row(isAway(bridge) ? 'error' : 'info', bridge.name, bridge.state);
  const figure = `${roleOf(summary)} · ${counted(summary.neighbors, 'neighbor')}`;
  return row(summary.problems.length > 0 ? 'warn' : 'good', pageLink(bridge), figure, note);
}

function detailsOf({ id, name, report }: NodeView): string | null {
  if (report === undefined) return null;
  const { summary, vlans } = report;
  const modes = [...new Set(vlans.map(({ mode }) => mode))].join(', ');
  const alias = summary.name === name ? [] : [`calls itself ${summary.name}`];
  return [id, ...alias, modes, counted(summary.services, 'service'), counted(summary.rows, 'FDB row')].join(' · ');
}
