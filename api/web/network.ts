/** The network as the page has seen it: what the bridge knows now, and what it knew earlier and has lost. */
import { hasMap, type Readings, type Topology } from './client.ts';

export interface Bridge {
  readonly id: string;
  name: string;
  /** An S2IS is not told its neighbors' roles. */
  role: 'full' | 's2is' | 'unknown';
  state: 'reachable' | 'out of reach' | 'gone';
  local: boolean;
  overload: boolean;
  /** NaN until the layout has placed it. */
  x: number;
  y: number;
}

export interface Link {
  readonly id: string;
  readonly a: Bridge;
  readonly b: Bridge;
  readonly metric: number | null;
  state: 'up' | 'unusable' | 'cut';
}

export const linkId = (a: string, b: string): string => (a < b ? `${a} ${b}` : `${b} ${a}`);

export class Network {
  readonly bridges = new Map<string, Bridge>();
  readonly links = new Map<string, Link>();
  private viewpoint = '';

  update(topology: Topology, { summary, neighbors }: Readings): void {
    for (const bridge of this.bridges.values()) bridge.state = 'gone';
    for (const link of this.links.values()) link.state = 'cut';
    // A Full IS that turns into an S2IS loses sight of the network, which is not the same as losing the network.
    const viewpoint = `${summary.systemId} ${hasMap(summary)}`;
    if (viewpoint !== this.viewpoint) this.forgetGone();
    this.viewpoint = viewpoint;

    for (const { systemId, name, role, local, overload, reachable } of topology.nodes) {
      this.see(systemId, name, { role, local, overload, state: reachable ? 'reachable' : 'out of reach' });
    }
    for (const { aId, bId, metric, usable } of topology.links) this.join(aId, bId, metric, usable);
    for (const { systemId, name, state, problem, protocols } of neighbors) {
      const isInDatabase = protocols.includes('isis') || this.bridges.get(systemId)?.state === 'reachable';
      if (state !== 'up' || (hasMap(summary) && isInDatabase)) continue;
      this.see(systemId, name, { role: 'unknown', local: false, overload: false, state: 'reachable' });
      this.join(summary.systemId, systemId, null, problem === null || !protocols.includes('isis'));
    }
  }

  forgetGone(): void {
    for (const link of this.links.values()) if (link.state === 'cut') this.links.delete(link.id);
    for (const bridge of this.bridges.values()) if (bridge.state === 'gone') this.bridges.delete(bridge.id);
  }

  nameOf(id: string): string {
    return this.bridges.get(id)?.name ?? id;
  }

  /** Bridges whose name or system ID holds the text. A whole name finds that bridge alone. */
  find(text: string): Bridge[] {
    const wanted = text.trim().toLowerCase();
    if (wanted === '') return [];
    const found = [...this.bridges.values()].filter(({ id, name }) => `${id}\n${name.toLowerCase()}`.includes(wanted));
    const exact = found.filter(({ name }) => name.toLowerCase() === wanted);
    return exact.length > 0 ? exact : found;
  }

  private see(id: string, name: string | null, facts: Omit<Bridge, 'id' | 'name' | 'x' | 'y'>): void {
    const known = this.bridges.get(id) ?? { id, name: id, x: NaN, y: NaN };
    this.bridges.set(id, Object.assign(known, facts, { name: name ?? known.name }));
  }

  /** Parallel links are one line, which is up if any of them is. */
  private join(aId: string, bId: string, metric: number | null, usable: boolean): void {
    const [id, a, b] = [linkId(aId, bId), this.bridges.get(aId), this.bridges.get(bId)];
    if (a === undefined || b === undefined || this.links.get(id)?.state === 'up') return;
    this.links.set(id, { id, a, b, metric, state: usable ? 'up' : 'unusable' });
  }
}
