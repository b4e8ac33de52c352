/**
 * Paths and tables by brute force, to judge protocols/spb/paths by. It shares no code and no short cut with it: it lists
 * every path of least cost, sorts each one's masked BridgeIDs, and reads tables off whole paths.
 */
const MASKS = '00 ff 88 77 44 33 cc bb 22 11 66 55 aa 99 dd ee'.split(' ').map((byte) => BigInt(`0x${byte.repeat(8)}`));

const compare = (a, b) => (a < b ? -1 : a > b ? 1 : 0);
const compareLists = (a, b) => a.length - b.length || (a.map((id, at) => compare(id, b[at])).find(Boolean) ?? 0);
const maskOf = (ect) => MASKS[ect - 0x0080c201];

function remember(cache, key, make) {
  if (!cache.has(key)) cache.set(key, make());
  return cache.get(key);
}

export class Oracle {
  #network;
  #ids = new Map();
  /** By bridge and then neighbor: the link in use. Parallel links must give their remote IDs. */
  #links = new Map();
  #costs = new Map();
  #candidates = new Map();
  #paths = new Map();
  #pseudonodes = new Set();

  constructor(network) {
    this.#network = network;
    for (const { systemId, priority } of network.values()) {
      this.#ids.set(systemId, (BigInt(priority) << 48n) | BigInt(`0x${systemId.replaceAll(':', '')}`));
    }
    for (const { systemId, links } of network.values()) {
      const usable = links.flatMap((near) =>
        (network.get(near.neighbor)?.links ?? [])
          .filter((far) => far.neighbor === systemId && near.neighbor !== systemId)
          .filter((far) => (far.remoteId ?? near.localId) === near.localId)
          .filter((far) => (near.remoteId ?? far.localId) === far.localId)
          .map((far) => ({
            ...near,
            cost: Math.max(near.metric, far.metric),
            circuit: this.#ids.get(systemId) < this.#ids.get(near.neighbor) ? near.localId : far.localId,
          }))
          .filter(({ cost }) => cost !== 0xffffff),
      );
      const bestLast = usable.sort((a, b) => b.cost - a.cost || b.circuit - a.circuit);
      this.#links.set(systemId, new Map(bestLast.map((link) => [link.neighbor, link])));
    }
    for (const { systemId, segments = [] } of network.values()) {
      for (const { lanId, metric, localId } of segments.filter(({ metric }) => metric !== 0xffffff)) {
        this.#pseudonodes.add(lanId);
        this.#links.get(systemId).set(lanId, { localId, cost: metric });
        remember(this.#links, lanId, () => new Map()).set(systemId, { cost: metric });
      }
    }
  }

  /** Bellman-Ford. */
  #costsFrom(root) {
    return remember(this.#costs, root, () => {
      const costs = new Map([[root, 0]]);
      for (let changed = true; changed;) {
        changed = false;
        for (const [bridge, cost] of costs) {
          if (bridge !== root && this.#network.get(bridge)?.overloaded) continue;
          for (const [neighbor, link] of this.#links.get(bridge)) {
            if (cost + link.cost >= (costs.get(neighbor) ?? Infinity)) continue;
            costs.set(neighbor, cost + link.cost);
            changed = true;
          }
        }
      }
      return costs;
    });
  }

  cost(from, to) {
    return this.#costsFrom(from).get(to);
  }

  /** Every path of least cost, whatever its hops. */
  equalCostPaths(from, to) {
    const costs = this.#costsFrom(from);
    const endingAt = (bridge) =>
      bridge === from
        ? [[from]]
        : [...this.#links.get(bridge)]
            .filter(([before, link]) => costs.get(before) + link.cost === costs.get(bridge))
            .filter(([before]) => before === from || !this.#network.get(before)?.overloaded)
            .flatMap(([before]) => endingAt(before).map((path) => [...path, bridge]));
    return remember(this.#candidates, from + to, () => (costs.has(to) ? endingAt(to) : []));
  }

  /** System IDs from end to end, or undefined. */
  path(from, to, ect) {
    return this.#walk(from, to, ect)?.filter((node) => !this.#pseudonodes.has(node));
  }

  /** The ports by which a walk enters and leaves segments, as sorted numbers. Infinity ends the list. */
  #portsOnSegments(walk) {
    const ports = walk.flatMap((node, at) =>
      this.#pseudonodes.has(node)
        ? [walk[at - 1], walk[at + 1]]
            .filter(Boolean)
            .map((id) => (this.#ids.get(id) << 16n) | BigInt(this.localId(id, node)))
        : [],
    );
    return [...ports.sort(compare), Infinity];
  }

  /** The same with its pseudonodes. Fewest hops win, then the first port on a segment, then the lowest BridgeID. */
  #walk(from, to, ect) {
    return remember(this.#paths, from + to + ect, () => {
      const pathId = (path) =>
        path
          .filter((node) => this.#ids.has(node))
          .map((bridge) => this.#ids.get(bridge) ^ maskOf(ect))
          .sort(compare);
      const ranked = this.equalCostPaths(from, to).map((path) => ({
        path,
        id: pathId(path),
        ports: this.#portsOnSegments(path),
      }));
      const byPorts = (a, b) => a.ports.map((port, at) => compare(port, b.ports[at])).find(Boolean) ?? 0;
      return ranked.sort((a, b) => a.path.length - b.path.length || byPorts(a, b) || compareLists(a.id, b.id))[0]?.path;
    });
  }

  /** The circuit ID at `from` of the link in use to a neighbor. */
  localId(from, neighbor) {
    return this.#links.get(from).get(neighbor).localId;
  }

  #holdsSourceId(bridge) {
    const joined = new Set([bridge.systemId]);
    for (const member of joined) for (const neighbor of this.#links.get(member).keys()) joined.add(neighbor);
    const rank = (claim) => (claim.sourceIdAutomatic ? 1n << 64n : 0n) + this.#ids.get(claim.systemId);
    const claims = [...joined]
      .map((id) => this.#network.get(id))
      .filter((other) => other?.sourceId === bridge.sourceId);
    return bridge.sourceId !== 0 && claims.every((other) => rank(other) >= rank(bridge));
  }

  /** A bridge's whole table: by VID, unicast before multicast, then by address. */
  rows(self, vlans, portOf) {
    const port = (neighbor) => portOf(this.localId(self, neighbor));
    const bridges = [...this.#network.values()];
    const byAddress = (a, b) => compare(a.address, b.address);
    return vlans
      .filter(({ ect }) => maskOf(ect) !== undefined)
      .sort((a, b) => a.vid - b.vid)
      .flatMap(({ vid, ect }) => {
        const unicast = [];
        const multicast = [];
        for (const bridge of bridges) {
          const toBridge = this.#walk(self, bridge.systemId, ect);
          if (!toBridge) continue;
          const services = bridge.services.filter((service) => service.vid === vid);
          for (const address of new Set([bridge.systemId, ...services.map(({ bMac }) => bMac)])) {
            if (bridge.systemId === self) continue;
            const takenFrom = [...this.#links.get(self).keys()]
              .filter((node) => this.#pseudonodes.has(node) && this.#walk(node, bridge.systemId, ect)?.[1] === self)
              .map(port)
              .sort();
            const row = { vid, kind: 'unicast', address, in: null, out: [port(toBridge[1])], local: false };
            unicast.push(takenFrom.length > 0 ? { ...row, takenFrom } : row);
          }

          const sent = new Set(services.filter(({ transmit }) => transmit).map(({ isid }) => isid));
          for (const isid of sent.size > 0 && this.#holdsSourceId(bridge) ? sent : []) {
            const paths = bridges
              .filter((other) => other !== bridge)
              .filter((other) => other.services.some((its) => its.vid === vid && its.isid === isid && its.receive))
              .map((receiver) => this.#walk(bridge.systemId, receiver.systemId, ect))
              .filter((path) => path?.includes(self));
            if (paths.length === 0) continue;
            const before = paths[0][paths[0].indexOf(self) - 1];
            const after = new Set(paths.map((path) => path[path.indexOf(self) + 1]));
            const local = after.delete(undefined);
            const source = bridge.sourceId.toString(16).padStart(5, '0');
            const digits = `${source[0]}3${source.slice(1)}${isid.toString(16).padStart(6, '0')}`;
            const address = digits.match(/../g).join(':');
            const out = [...after].map(port).sort();
            multicast.push({ vid, kind: 'multicast', address, in: before ? port(before) : null, out, local });
          }
        }
        return [...unicast.sort(byAddress), ...multicast.sort(byAddress)];
      });
  }
}
