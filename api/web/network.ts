/** What the map draws: nodes with their places, and the links between them. */

/** A bridge's page knows a `segment`, and the `site` behind a LAG. A lab's knows hosts, hubs and switches. */
export type Role = 'full' | 's2is' | 'fastpath' | 'unknown' | 'host' | 'hub' | 'switch' | 'segment' | 'site';

export interface MapNode {
  /** A bridge's is its system ID. */
  readonly id: string;
  name: string;
  role: Role;
  /** Empty, or why it is drawn as lost. */
  absence: string;
  local: boolean;
  overload: boolean;
  problems: readonly string[];
  /** NaN until the layout has placed it. */
  x: number;
  y: number;
}

export interface Link {
  readonly id: string;
  readonly a: MapNode;
  readonly b: MapNode;
  state: 'up' | 'unusable' | 'silent' | 'cut';
  /** Told to whoever points at it. */
  readonly details?: string;
  /** Written on it, where there is room. */
  readonly label?: string;
  readonly lag?: boolean;
}

/** The absence of a node that only the page remembers. */
export const GONE = 'gone';

export const linkId = (a: string, b: string): string => (a < b ? `${a} ${b}` : `${b} ${a}`);
export const isBridge = ({ role }: MapNode): boolean => ['full', 's2is', 'fastpath', 'unknown'].includes(role);
const isShared = ({ role }: MapNode): boolean => ['segment', 'hub', 'switch'].includes(role);

const collator = new Intl.Collator('en', { numeric: true });
export const byName = (a: { name: string }, b: { name: string }): number => collator.compare(a.name, b.name);

export function groupBy<Item>(items: Iterable<Item>, keyOf: (item: Item) => string): Item[][] {
  const groups = new Map<string, Item[]>();
  for (const item of items) groups.set(keyOf(item), [...(groups.get(keyOf(item)) ?? []), item]);
  return [...groups.values()];
}

export class Network {
  readonly nodes = new Map<string, MapNode>();
  readonly links = new Map<string, Link>();

  /** A node that is known already keeps its place, and its name if none is given. */
  see(id: string, name: string | null, facts: Partial<MapNode> & { role: Role }): MapNode {
    const node = Object.assign(this.nodes.get(id) ?? { id, name: id, x: NaN, y: NaN }, {
      ...{ absence: '', local: false, overload: false, problems: [] },
      ...facts,
    });
    node.name = name ?? node.name;
    this.nodes.set(id, node);
    return node;
  }

  /** Drops the nodes and links that are only remembered. */
  forgetGone(): void {
    for (const node of this.nodes.values()) if (node.absence === GONE) this.remove(node);
  }

  remove(node: MapNode): void {
    this.nodes.delete(node.id);
    for (const { id, a, b } of this.links.values()) if (a === node || b === node) this.links.delete(id);
  }

  nameOf(id: string): string {
    return this.nodes.get(id)?.name ?? id;
  }

  /** Nodes whose name or system ID holds the text. A whole name finds that node alone. */
  find(text: string): MapNode[] {
    const wanted = text.trim().toLowerCase();
    if (wanted === '') return [];
    const found = [...this.nodes.values()].filter(({ id, name }) => `${id}\n${name}`.toLowerCase().includes(wanted));
    const exact = found.filter(({ name }) => name.toLowerCase() === wanted);
    return exact.length > 0 ? exact : found;
  }

  /** Each link that is up at a node, with its far end. */
  stepsFrom(id: string): (readonly [Link, MapNode])[] {
    return [...this.links.values()]
      .filter(({ a, b, state }) => state === 'up' && (a.id === id || b.id === id))
      .map((link) => [link, link.a.id === id ? link.b : link.a]);
  }

  /** What one hop of a tree is drawn as: the direct links, or else those across the segments that the two share. */
  linksBetween(from: string, to: string, shared: boolean, passed = new Set<MapNode>()): Link[] {
    return this.stepsFrom(from).flatMap(([link, next]) => {
      if (next.id === to) return shared && !isShared(this.nodes.get(from)!) ? [] : [link];
      if (!shared || !isShared(next) || passed.has(next)) return [];
      const rest = this.linksBetween(next.id, to, shared, passed.add(next));
      return rest.length > 0 ? [link, ...rest] : [];
    });
  }
}
