/** How one node or link looks. The map gives it its place. */
import { fill, svg } from './dom.ts';
import { isBridge, type Link, type MapNode, type Role } from './network.ts';

const DISC = 'M-1 0a1 1 0 1 0 2 0a1 1 0 1 0-2 0';
const DIAMOND = 'M-1 0L0-1L1 0L0 1Z';
const BOX = 'M-.6-.6h1.2v1.2h-1.2Z';
const BAR = 'M-1.1-.5h2.2a.5 .5 0 0 1 0 1h-2.2a.5 .5 0 0 1 0-1Z';
const BADGE = { cx: '0.9', cy: '-0.9', rx: '0.5', ry: '0.5' };
const LONGEST_NAME = 24;

const ROLES: Record<Role, readonly [shape: string, words: string]> = {
  full: [DISC, 'Full IS'],
  s2is: [DIAMOND, 'S2IS'],
  fastpath: [DISC, 'Fastpath bridge'],
  unknown: [DISC, 'role not known here'],
  host: [BOX, 'host'],
  hub: [BAR, 'hub'],
  switch: [BAR, 'switch'],
  segment: [BAR, 'shared segment'],
  site: [BOX, 'the site behind a LAG'],
};

export const shorten = (name: string): string =>
  name.length > LONGEST_NAME ? `${name.slice(0, LONGEST_NAME - 1)}…` : name;

const classes = (flags: Record<string, unknown>): string =>
  Object.keys(flags)
    .filter((name) => flags[name])
    .join(' ');

export function drawNode(node: MapNode, mark: SVGElement, chosen: Record<string, boolean>): void {
  const { id, name, role, absence, local, overload, problems } = node;
  const [shape, words] = ROLES[role];
  const [bridge, troubled] = [isBridge(node), problems.length > 0];
  const facts = [words, absence, overload && 'overloaded'].filter(Boolean).join(', ');
  const flags = { node: true, bridge, [role]: true, local, overload, troubled, lost: absence, ...chosen };
  mark.setAttribute('class', classes(flags));
  fill(mark, [
    svg('title', {}, [name, ...(bridge ? [id] : []), facts, ...problems].join('\n')),
    svg('circle', { r: '1.6' }),
    svg('path', { d: shape }),
    ...(troubled ? [svg('ellipse', BADGE)] : []),
    svg('text', {}, shorten(name)),
  ]);
}

export function drawLink({ a, b, state, details, label = '', lag }: Link, line: SVGElement, lit: boolean): void {
  line.setAttribute('class', classes({ link: true, [state]: true, lit, lag }));
  if (!line.hasChildNodes()) {
    line.append(svg('title'), svg('path', { class: 'band' }), svg('path', { class: 'wire' }), svg('text'));
  }
  const names = [a.name, b.name].sort().join(' – ');
  fill(line.firstElementChild!, [`${names}: ${state}${details ? `, ${details}` : ''}`]);
  fill(line.lastElementChild!, [label]);
}
