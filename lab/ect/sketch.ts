/** Small networks on which to try an algorithm: made at random, and taken apart piece by piece. */
import { readMac, type Mac } from '../../codec/mac.ts';
import type { BridgeAdvert, EctData, EctId, LinkAdvert, Network } from '../../protocols/spb/paths/network.ts';
import type { Random } from '../sim/random.ts';

const PRIORITY = 32768;
const below = (random: Random, limit: number): number => Math.floor(random() * limit);
const systemIdOf = (number: number): Mac => readMac(Uint8Array.of(2, 0, 0, 0, number >> 8, number & 0xff), 0);

export function shuffled<Item>(items: Iterable<Item>, random: Random): Item[] {
  const keyed = Array.from(items, (item) => ({ item, key: random() }));
  return keyed.sort((a, b) => a.key - b.key).map(({ item }) => item);
}

function loneBridge(systemId: Mac): BridgeAdvert {
  const identity = { systemId, name: undefined, priority: PRIORITY, sourceId: 0, sourceIdAutomatic: true };
  return { ...identity, overloaded: false, s2is: false, vlans: [], links: [], services: [] };
}

/**
 * Rich in ties: sparse, with few metrics. Some networks have opaque data for `dataFor`, mostly of one or four bytes and
 * of small values, so that those tie too.
 */
export function randomNetwork(size: number, dataFor: EctId, random: Random): Network {
  const sometimes = (chance: number): boolean => random() < chance;
  const [uneven, unusual, opaque] = [sometimes(0.3), sometimes(0.3), sometimes(0.5)];
  const ectData = (): EctData[] => {
    if (!opaque || sometimes(0.4)) return [];
    const data = Buffer.alloc([1, 1, 4, 4, 4, below(random, 7)][below(random, 6)]);
    if (data.length > 0) data[data.length - 1] = below(random, sometimes(0.5) ? 4 : 256);
    return [{ ect: dataFor, data: data.toString('hex') }];
  };
  const numbers = shuffled(new Array(4 * size).keys(), random).slice(0, size);
  const bridges = numbers.map((number) => ({
    ...loneBridge(systemIdOf(number + 1)),
    priority: unusual && sometimes(0.3) ? 4096 * below(random, 16) : PRIORITY,
    overloaded: unusual && sometimes(0.1),
    ectData: ectData(),
    links: [] as LinkAdvert[],
  }));
  for (let tries = size + below(random, 2 * size); tries > 0; tries--) {
    const [one, other] = [bridges[below(random, size)], bridges[below(random, size)]];
    if (one === other || one.links.some(({ neighbor }) => neighbor === other.systemId)) continue;
    const metric = uneven ? 10 * (1 + below(random, 3)) : 10;
    const [localId, remoteId] = [one.links.length + 1, other.links.length + 1];
    one.links.push({ neighbor: other.systemId, metric, localId, remoteId, ectData: ectData() });
    other.links.push({ neighbor: one.systemId, metric, localId: remoteId, remoteId: localId, ectData: ectData() });
  }
  return new Map(bridges.map((bridge) => [bridge.systemId, bridge]));
}

/** As another bridge may hold it: with the LSP of a bridge that has gone, which shifts the numbers of the nodes. */
export function withStaleLsp(network: Network): Network {
  let number = 0;
  while (network.has(systemIdOf(number))) number++;
  return new Map(network).set(systemIdOf(number), loneBridge(systemIdOf(number)));
}

export function reordered(network: Network, random: Random): Network {
  const bridges = shuffled(network.values(), random);
  return new Map(bridges.map((bridge) => [bridge.systemId, { ...bridge, links: shuffled(bridge.links, random) }]));
}

/** Networks that are a step simpler, the boldest steps first. */
export function* simpler(network: Network): Generator<Network> {
  const bridges = [...network.values()];
  const rebuilt = (kept: readonly BridgeAdvert[], cut: (one: Mac, other: Mac) => boolean): Network =>
    new Map(
      kept.map((bridge) => {
        const links = bridge.links.filter(({ neighbor }) => !cut(bridge.systemId, neighbor));
        return [bridge.systemId, { ...bridge, links }];
      }),
    );
  for (let span = Math.ceil(bridges.length / 2); span > 0; span >>= 1) {
    for (let first = 0; first < bridges.length; first += span) {
      const gone = new Set(bridges.slice(first, first + span).map(({ systemId }) => systemId));
      yield rebuilt(bridges.toSpliced(first, span), (_, other) => gone.has(other));
    }
  }
  for (const { systemId, links } of bridges) {
    for (const { neighbor } of links.filter((link) => systemId < link.neighbor)) {
      yield rebuilt(bridges, (...ends) => ends.includes(systemId) && ends.includes(neighbor));
    }
  }
  for (const bridge of bridges) {
    const altered = (change: Partial<BridgeAdvert>): Network =>
      new Map(network).set(bridge.systemId, { ...bridge, ...change });
    if (bridge.priority !== PRIORITY) yield altered({ priority: PRIORITY });
    if (bridge.overloaded) yield altered({ overloaded: false });
    if (bridge.ectData?.length) yield altered({ ectData: [] });
    for (const [index, link] of bridge.links.entries()) {
      if (link.ectData?.length) yield altered({ links: bridge.links.with(index, { ...link, ectData: [] }) });
    }
  }
}
