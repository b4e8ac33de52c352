/** What one part of a quiet network should have come to, by the design, the faults that stand, and the oracle. */
import { Oracle } from '../support/oracle.ts';
import { GROUP } from './design.ts';

const ECT_BASE = 0x0080c200;

export class Expected {
  /** `names` are the bridges of the part. */
  constructor(world, names) {
    const { design } = world;
    Object.assign(this, { world, design, names });
    this.speaksIsis = design.vlans.some(({ mode }) => !mode.startsWith('fastpath'));
    this.hasFullIs = names.some((name) => design.bridge(name).role !== 's2is');
    this.oracle = new Oracle(new Map(names.map((name) => [this.idOf(name), this.#advert(name)])));
  }

  idOf(name) {
    return this.design.bridge(name).systemId;
  }

  /** This and its circuit IDs are all that is asked of the bridge, for it is free to choose them. */
  sourceId(name) {
    return this.world.node(name).spb.roles.sourceId.value;
  }

  circuitId({ node, port }) {
    const {
      isis,
      core: { ports },
    } = this.world.node(node).spb;
    return isis.circuits.get(ports.get(port))?.id;
  }

  #endOf(name, circuitId) {
    return this.design.endsOf(name).find((end) => this.circuitId(end) === circuitId);
  }

  members({ members }) {
    return [...members.values()].filter(({ name }) => this.names.includes(name));
  }

  /** The ports by which a frame leaves each bridge on the shortest path, or undefined. */
  hops(from, to, vid) {
    const { ect } = this.design.vlans.find((vlan) => vlan.vid === vid);
    const path = this.oracle.path(this.idOf(from), this.idOf(to), ECT_BASE + ect);
    return path?.slice(1).map((next, index) => {
      const { name } = this.design.bridges.find(({ systemId }) => systemId === path[index]);
      return this.#endOf(name, this.oracle.localId(path[index], next));
    });
  }

  /** Whether a routed path can carry frames. */
  isWhole(path) {
    const isJoined = (name, index) =>
      index === 0 || this.world.soundEnds(name).some(({ far }) => far.node === path[index - 1]);
    return this.hasFullIs && path.every((name, index) => this.names.includes(name) && isJoined(name, index));
  }

  /** Of a routed service's paths, the first that is whole, or better the first that no overloaded bridge carries. */
  pathInUse({ paths }) {
    const whole = paths.filter((path) => this.isWhole(path));
    return whole.find((path) => !path.slice(1, -1).some((name) => this.design.bridge(name).overload)) ?? whole[0];
  }

  /** An S2IS holds only the ways to its peers, and the roots of its own trees. */
  spbmEntries(name, role) {
    const vlans = this.design.vlans.filter(({ mode }) => mode === 'spbm');
    const rows = this.oracle.rows(
      this.idOf(name),
      vlans.map(({ vid, ect }) => ({ vid, ect: ECT_BASE + ect })),
      (localId) => this.#endOf(name, localId).port,
    );
    if (role === 'full') return rows;
    const isPeer = ({ vid, address }) =>
      this.design.services.some(
        (service) =>
          service.vid === vid &&
          service.members.has(name) &&
          this.members(service).some((member) => this.idOf(member.name) === address),
      );
    return this.hasFullIs ? rows.filter((row) => (row.kind === 'unicast' ? isPeer(row) : row.in === null)) : [];
  }

  /**
   * A tree from each Full IS or member to all the others, and one to the group's receivers from each that sends to it.
   * An S2IS holds only its peers' and its own. The SPVID is the root's own choice, so the root stands for it.
   */
  spbvEntries(name, fullIss) {
    return this.design.services
      .filter(({ mode }) => mode === 'spbv')
      .flatMap(({ vid, members }) => {
        const rooted = this.names.filter((other) => fullIss.includes(other) || members.has(other));
        return rooted.flatMap((root) => {
          if (!fullIss.includes(name) && !(members.has(name) && members.has(root))) return [];
          const way = this.hops(root, name, vid);
          if (way === undefined) return [];
          const row = (kind, address, receivers, isFor) => {
            const hops = receivers.flatMap((other) => this.hops(root, other, vid) ?? []);
            const out = [...new Set(hops.filter(({ node }) => node === name).map(({ port }) => port))].sort();
            const from = way.at(-1)?.far.port ?? null;
            return { baseVid: vid, root: this.idOf(root), kind, address, in: from, out, local: root !== name && isFor };
          };
          const listeners = rooted.filter((other) => members.get(other)?.group?.receive);
          const group = row('multicast', GROUP, listeners, listeners.includes(name));
          const isOnTree = members.get(root)?.group?.transmit && (root === name || group.local || group.out.length > 0);
          return [row('spvid', null, rooted, members.has(name)), ...(isOnTree ? [group] : [])];
        });
      });
  }

  /** The names in Fastpath's order, each with its hops to the root: by those, and then by BridgeID. */
  order() {
    const hops = new Map([[this.byBridgeId(this.names)[0], 0]]);
    for (const [name, count] of hops) {
      for (const { far } of this.world.soundEnds(name)) if (!hops.has(far.node)) hops.set(far.node, count + 1);
    }
    return this.byBridgeId(this.names)
      .map((name) => ({ name, hops: hops.get(name) }))
      .sort((a, b) => a.hops - b.hops);
  }

  byBridgeId(names) {
    const bridges = names.map((name) => this.design.bridge(name));
    return bridges
      .sort((a, b) => a.priority - b.priority || (a.systemId < b.systemId ? -1 : 1))
      .map(({ name }) => name);
  }

  #advert(name) {
    const { design, world } = this;
    const { systemId, priority, overload } = design.bridge(name);
    const links = world.soundEnds(name).map((end) => ({
      neighbor: this.idOf(end.far.node),
      metric: end.metric,
      localId: this.circuitId(end),
      remoteId: this.circuitId(end.far),
    }));
    const services = design.services
      .filter(({ mode, members }) => mode === 'spbm' && members.has(name))
      .flatMap(({ vid, isid, etree, isolateRoots, members }) => {
        const { leaf, headEnd, transmit, receive } = members.get(name);
        const on = (isid, sends, hears) => ({
          vid,
          isid,
          bMac: systemId,
          transmit: sends && transmit && !headEnd,
          receive: hears && receive,
        });
        return [on(isid, !leaf, leaf || !isolateRoots), ...(etree ? [on(isid + 1, leaf, !leaf)] : [])];
      });
    const sourceId = this.sourceId(name);
    return { systemId, priority, overloaded: overload, sourceId, sourceIdAutomatic: true, links, services };
  }
}
