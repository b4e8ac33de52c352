/** Networks for the tests of path computation. */
import { diceOf } from '../support/dice.ts';

export const ECTS = Array.from({ length: 16 }, (_, index) => 0x0080c201 + index);
export const VLANS = ECTS.map((ect, index) => ({ vid: 101 + index, ect }));
export const portOf = (localId) => `eth${localId}`;
export const mac = (number) => number.toString(16).padStart(12, '0').match(/../g).join(':');

export function bridge(systemId, settings = {}) {
  const sourceId = parseInt(systemId.replaceAll(':', '').slice(-5), 16);
  const plain = { name: undefined, priority: 0, sourceIdAutomatic: true, overloaded: false, s2is: false, vlans: [] };
  return { systemId, sourceId, ...plain, links: [], services: [], ...settings };
}

export function connect(a, b, { ids = [a.links.length + 1, b.links.length + 1], metrics = [1, 1] } = {}) {
  a.links.push({ neighbor: b.systemId, metric: metrics[0], localId: ids[0], remoteId: ids[1] });
  b.links.push({ neighbor: a.systemId, metric: metrics[1], localId: ids[1], remoteId: ids[0] });
}

export function join(member, vid, isid, settings = {}) {
  member.services.push({ vid, isid, bMac: member.systemId, transmit: true, receive: true, ...settings });
}

export const networkOf = (bridges) => new Map(bridges.map((each) => [each.systemId, each]));

/** From links such as '1-2 2-3'. `at[n]` is the bridge whose system ID is n. */
export function sketch(links) {
  const at = {};
  for (const link of links.split(' ')) {
    const [a, b] = link.split('-').map((number) => (at[number] ??= bridge(mac(Number(number)))));
    if (b) connect(a, b);
  }
  return { at, network: networkOf(Object.values(at)) };
}

export function addServices(bridges, random, count, members) {
  for (let service = 0; service < count; service++) {
    // Few I-SIDs, so that the same one turns up on several VIDs.
    const isid = 1000 + random(count);
    for (let index = 0; index < members; index++) {
      const member = bridges[random(bridges.length)];
      const bMac = random(8) === 0 ? `fe${member.systemId.slice(2)}` : member.systemId;
      join(member, VLANS[service % 16].vid, isid, { bMac, transmit: random(4) > 0, receive: random(4) > 0 });
    }
  }
}

/** Rich in ties, with every oddity: overload, parallel, one-way and barred links, islands, contested SPSourceIDs. */
export function randomNetwork(seed) {
  const random = diceOf(seed).below;
  const bridges = Array.from({ length: 4 + random(13) }, (_, index) =>
    bridge(mac(2 * random(2) * 2 ** 40 + random(3) * 0x55 * 2 ** 24 + random(2 ** 16) * 256 + index), {
      priority: random(3) === 0 ? random(16) * 0x1111 : 0x8000,
      overloaded: random(10) === 0,
      sourceId: random(5) === 0 ? random(3) : 0x10001 * index + 3,
      sourceIdAutomatic: random(3) > 0,
    }),
  );
  const highest = 1 + random(3);
  const metric = () => (random(40) === 0 ? 0xffffff : 1 + random(highest));
  for (let link = bridges.length * (1 + random(3)); link > 0; link--) {
    const [a, b] = [bridges[random(bridges.length)], bridges[random(bridges.length)]];
    connect(a, b, { ids: [random(9) * 1000 + link, random(9) * 1000 + 100 + link], metrics: [metric(), metric()] });
    if (random(20) === 0) b.links.pop();
  }
  addServices(bridges, random, 20, 4);
  return networkOf(bridges);
}
