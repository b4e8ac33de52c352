/** The network as one bridge's page has seen it: what the bridge knows now, and what it knew earlier and has lost. */
import { hasMap, type LagRow, type Readings, type Topology } from './client.ts';
import { GONE, linkId, Network, type Link } from './network.ts';

export class KnownNetwork extends Network {
  private viewpoint = '';

  update(topology: Topology, { summary, neighbors, segments, lags }: Readings): void {
    for (const node of this.nodes.values()) node.absence = GONE;
    for (const link of this.links.values()) link.state = 'cut';
    // A Full IS that turns into an S2IS loses sight of the network, which is not the same as losing the network.
    const viewpoint = `${summary.systemId} ${hasMap(summary)}`;
    if (viewpoint !== this.viewpoint) this.forgetGone();
    this.viewpoint = viewpoint;

    for (const { systemId, name, role, local, overload, reachable } of topology.nodes) {
      const problems = local ? summary.problems : [];
      this.see(systemId, name, { role, local, overload, problems, absence: reachable ? '' : 'out of reach' });
    }
    for (const { aId, bId, metric, usable, segment } of topology.links) {
      if (segment === undefined) this.join(aId, bId, usable ? 'up' : 'unusable', { details: `metric ${metric}` });
      else this.share(segment, aId, bId);
    }
    for (const { systemId, name, port, state, problem, protocols } of neighbors) {
      const isInDatabase = protocols.includes('isis') || this.nodes.get(systemId)?.absence === '';
      if (state !== 'up' || (hasMap(summary) && isInDatabase)) continue;
      this.see(systemId, name, { role: 'unknown' });
      const segment = segments.find((each) => each.port === port);
      if (segment) this.share(segment.lanId ?? port, summary.systemId, systemId);
      else this.join(summary.systemId, systemId, problem === null || !protocols.includes('isis') ? 'up' : 'unusable');
    }
    for (const lag of lags) this.addSite(summary.systemId, lag);
    // A segment takes a new name with each designated IS, and the old one would linger as a ghost.
    for (const node of this.nodes.values()) if (node.role === 'segment' && node.absence) this.remove(node);
  }

  override forgetGone(): void {
    super.forgetGone();
    for (const link of this.links.values()) if (link.state === 'cut') this.links.delete(link.id);
  }

  private share(lanId: string, ...members: string[]): void {
    const { id } = this.see(`segment ${lanId}`, this.segmentName(lanId), { role: 'segment' });
    for (const member of members) this.join(member, id, 'up');
  }

  /** A LAN ID is the system ID of the designated IS, and a number. */
  private segmentName(lanId: string): string {
    const digits = lanId.replace(/[.:]/g, '');
    const leader = this.nodes.get(digits.slice(0, 12).replace(/..(?!$)/g, '$&:'));
    return leader ? `${leader.name}.${digits.slice(12)}` : lanId;
  }

  private addSite(local: string, { name, state, twin, twinReady }: LagRow): void {
    const { id } = this.see(`lag ${name}`, name, { role: 'site' });
    const ours = state === 'up' ? 'up' : state === 'down' ? 'cut' : 'unusable';
    this.join(local, id, ours, { lag: true, details: `LAG ${name} is ${state}` });
    const other = [...this.nodes.values()].find((node) => node.role !== 'site' && [node.name, node.id].includes(twin!));
    if (other)
      this.join(other.id, id, twinReady ? 'up' : 'unusable', { lag: true, details: `the twin in LAG ${name}` });
  }

  /** Parallel links are one line, which is up if any of them is. */
  private join(aId: string, bId: string, state: Link['state'], more: Pick<Link, 'details' | 'lag'> = {}): void {
    const [id, a, b] = [linkId(aId, bId), this.nodes.get(aId), this.nodes.get(bId)];
    if (a === undefined || b === undefined || this.links.get(id)?.state === 'up') return;
    this.links.set(id, { id, a, b, state, ...more });
  }
}
