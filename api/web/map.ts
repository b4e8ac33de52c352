/** Draws the network. Zooming spreads the nodes out, while marks and names keep a size that can be read. */
import { svg } from './dom.ts';
import { UNLIT, type Highlight } from './highlight.ts';
import { LINK_LENGTH } from './layout.ts';
import { drawLink, drawNode, shorten } from './marks.ts';
import { groupBy, isBridge, linkId, type Link, type MapNode, type Network } from './network.ts';
import { Viewport } from './viewport.ts';

const LETTER_PIXELS = 7;
const LINE_PIXELS = 14;
/** With links shorter than this on the screen, only the nodes that matter are named, and no link can be aimed at. */
const ROOMY_PIXELS = 26;
/** Between the middles of parallel links, at most. */
const PARALLEL_PIXELS = 22;

export interface Clicks {
  bridge(id: string, asTarget: boolean): void;
  link?(id: string): void;
}

/** Takes the room for a text around a point, unless something has it already. */
type Claim = (x: number, y: number, text: string) => boolean;

export class NetworkMap {
  readonly viewport: Viewport;
  highlight: Highlight = UNLIT;
  found: ReadonlySet<MapNode> = new Set();
  private readonly linkLayer = svg('g');
  private readonly nodeLayer = svg('g');
  private readonly lines = new Map<string, SVGElement>();
  private readonly marks = new Map<string, SVGElement>();

  constructor(
    private readonly root: SVGSVGElement,
    private readonly network: Network,
    clicks: Clicks,
  ) {
    root.append(this.linkLayer, this.nodeLayer);
    this.viewport = new Viewport(root, () => this.position());
    if (clicks.link) this.viewport.ignoreDoubleClicks();
    root.classList.toggle('cutting', clicks.link !== undefined);
    // The viewport swallows the click that ends a drag.
    root.addEventListener('click', ({ target, shiftKey, detail, offsetX, offsetY }) => {
      const [bridge, link] = ['.bridge', '.link'].map(
        (kind) => (target as Element).closest<SVGElement>(kind)?.dataset.id,
      );
      if (bridge !== undefined) return clicks.bridge(bridge, shiftKey);
      if (link === undefined || clicks.link === undefined || detail > 1) return;
      if (this.spacing < ROOMY_PIXELS) this.viewport.zoom(2, [offsetX, offsetY]);
      else clicks.link(link);
    });
  }

  fit(): void {
    this.viewport.frame([...this.network.nodes.values()]);
  }

  draw(): void {
    const { root, members, nodes, links } = this.highlight;
    match(this.linkLayer, this.lines, this.network.links);
    match(this.nodeLayer, this.marks, this.network.nodes);
    for (const link of this.network.links.values()) drawLink(link, this.lines.get(link.id)!, links.has(link.id));
    for (const node of this.network.nodes.values()) {
      const { id } = node;
      const mark = this.marks.get(id)!;
      drawNode(node, mark, {
        root: id === root,
        member: members.has(id),
        lit: nodes.has(id),
        found: this.found.has(node),
      });
    }
    this.raise([...this.network.nodes.values()].filter((node) => this.rank(node) > 1));
    this.root.classList.toggle('choosing', root !== undefined);
    for (const item of document.querySelectorAll<HTMLElement>('.legend li')) {
      item.hidden = this.root.querySelector(item.dataset.for!) === null;
    }
    this.position();
  }

  /** What is drawn last lies on top, so that no mark hides a name that matters. Moving a mark loses a click on it. */
  private raise(nodes: MapNode[]): void {
    const marks = nodes.map(({ id }) => this.marks.get(id)!);
    const top = new Set([...this.nodeLayer.children].slice(-marks.length));
    if (!marks.every((mark) => top.has(mark))) this.nodeLayer.append(...marks);
  }

  /** The usual length of a link on the screen. */
  private get spacing(): number {
    return this.viewport.transform.k * LINK_LENGTH;
  }

  private position(): void {
    const size = Math.min(11, 2 + this.spacing / 10);
    const roomy = this.spacing >= ROOMY_PIXELS;
    this.root.style.setProperty('--size', size.toFixed(1));
    this.root.classList.toggle('crowded', !roomy);
    const nodes = [...this.network.nodes.values()].sort((a, b) => this.rank(b) - this.rank(a));
    const places = nodes.map(({ x, y }) => this.viewport.transform.apply([x, y]));

    const taken: { x: number; y: number; reach: number }[] = [];
    const claim: Claim = (x, y, text) => {
      const reach = (text.length * LETTER_PIXELS) / 2 + 3;
      const isFree = taken.every(
        (other) => Math.abs(other.y - y) > LINE_PIXELS || Math.abs(other.x - x) > other.reach + reach,
      );
      if (isFree) taken.push({ x, y, reach });
      return isFree;
    };
    let marksClaimed = false;
    nodes.forEach((node, index) => {
      const [x, y] = places[index];
      // Only a name that matters may lie over a mark.
      if (this.rank(node) <= 1 && !marksClaimed) {
        taken.push(...places.map(([x, y]) => ({ x, y, reach: size / 2 })));
        marksClaimed = true;
      }
      const mark = this.marks.get(node.id);
      mark?.setAttribute('transform', `translate(${x.toFixed(1)} ${y.toFixed(1)})`);
      mark?.classList.toggle(
        'named',
        (roomy || this.rank(node) > 1) && claim(x, y + size * 1.5 + 9, shorten(node.name)),
      );
    });

    const bundles = groupBy(this.network.links.values(), ({ a, b }) => linkId(a.id, b.id));
    for (const bundle of bundles) this.positionLinks(bundle, roomy ? claim : () => false);
  }

  /** Links between the same two nodes bow apart, so that each can be seen and clicked. */
  private positionLinks(bundle: Link[], claim: Claim): void {
    const [[ax, ay], [bx, by]] = [bundle[0].a, bundle[0].b].map(({ x, y }) => this.viewport.transform.apply([x, y]));
    const gap = Math.min(PARALLEL_PIXELS / (Math.hypot(bx - ax, by - ay) || 1), 0.3);
    bundle.forEach(({ id, label }, index) => {
      const line = this.lines.get(id);
      if (line === undefined) return;
      const bow = (index - (bundle.length - 1) / 2) * gap;
      const aside = (times: number): number[] => [
        (ax + bx) / 2 + times * bow * (ay - by),
        (ay + by) / 2 + times * bow * (bx - ax),
      ];
      const [from, control, to] = [[ax, ay], aside(2), [bx, by]].map((point) => point.map((each) => each.toFixed(1)));
      for (const path of line.querySelectorAll('path')) path.setAttribute('d', `M${from}Q${control} ${to}`);
      const [x, y] = aside(1);
      line.querySelector('text')!.setAttribute('transform', `translate(${x.toFixed(1)} ${y.toFixed(1)})`);
      line.classList.toggle('named', Boolean(label) && claim(x, y, label!));
    });
  }

  /** Where two names would overlap, the higher rank keeps its own. */
  private rank(node: MapNode): number {
    if (this.found.has(node)) return 4;
    if (node.local || node.id === this.highlight.root) return 3;
    if (this.highlight.members.has(node.id) || node.absence || node.problems.length > 0) return 2;
    return isBridge(node) && node.role !== 's2is' ? 1 : 0;
  }
}

/** Gives a layer one element for each key of `wanted`. */
function match(layer: SVGElement, drawn: Map<string, SVGElement>, wanted: ReadonlyMap<string, unknown>): void {
  for (const [id, element] of drawn) {
    if (wanted.has(id)) continue;
    element.remove();
    drawn.delete(id);
  }
  for (const id of wanted.keys()) if (!drawn.has(id)) drawn.set(id, layer.appendChild(svg('g', { 'data-id': id })));
}
