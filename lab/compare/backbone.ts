/** A topology's bridges and the cables between them, as a plain graph: the yardstick for every scheme. */
import type { Topology, TopologyLink } from '../topology.ts';

export interface Arm {
  readonly link: TopologyLink;
  readonly port: string;
  readonly far: string;
}

export class Backbone {
  readonly links: readonly TopologyLink[];
  readonly arms = new Map<string, Arm[]>();

  constructor({ bridges, links }: Pick<Topology, 'bridges' | 'links'>) {
    for (const { name } of bridges) this.arms.set(name, []);
    this.links = links.filter(
      ({ ends: [a, b], customer }) => !customer && a.node !== b.node && this.arms.has(a.node) && this.arms.has(b.node),
    );
    for (const link of this.links) {
      link.ends.forEach(({ node, port }, side) =>
        this.arms.get(node)!.push({ link, port, far: link.ends[1 - side].node }),
      );
    }
  }

  /** For each bridge in reach, a way to it with the fewest of the links that are `usable`. */
  waysFrom(source: string, usable: (link: TopologyLink) => boolean = () => true): Map<string, TopologyLink[]> {
    const ways = new Map([[source, [] as TopologyLink[]]]);
    for (const [node, way] of ways) {
      for (const { link, far } of this.arms.get(node)!)
        if (!ways.has(far) && usable(link)) ways.set(far, [...way, link]);
    }
    return ways;
  }

  /** Whether its two ends stay joined without it. */
  hasDetour(link: TopologyLink): boolean {
    return this.waysFrom(link.ends[0].node, (other) => other !== link).has(link.ends[1].node);
  }

  /** A turn is a way through a bridge, in by one link and out by another. */
  countTurns(counts: (node: string, from: Arm, to: Arm) => boolean = () => true): number {
    let turns = 0;
    for (const [node, arms] of this.arms) {
      for (const from of arms) turns += arms.filter((to) => to !== from && counts(node, from, to)).length;
    }
    return turns;
  }
}
