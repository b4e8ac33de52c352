/** Made-up bridges behind a neighbor that the test plays, to fill a database with LSPs that count. */
import { lspIdOf, makeLsp, makePurge, ThreeWay } from '../../codec/isis/index.ts';
import { FragmentLayout } from '../../protocols/spb/isis/fragments.ts';

const macOf = (n) => `02:00:01:00:${n.toString(16).padStart(4, '0').replace(/../, '$&:')}`;
const [A, B] = ['02:00:00:00:00:01', '02:00:00:00:00:02'];

/** What `isidsOf(n)` gives, bridge n transmits and receives. They form a binary tree, whose root 1 is b, next to a. */
export function* crowd(count, isidsOf = () => []) {
  const idOf = (n) => [A, B][n] ?? macOf(n);
  const link = (n, localId) => ({ neighbor: idOf(n), metric: 10, localId, remoteId: undefined });
  for (let n = 1; n <= count; n++) {
    const systemId = idOf(n);
    const fragments = new FragmentLayout().layOut({
      ...{ systemId, name: `n${n}`, area: '00.0000', priority: 32768, sourceId: 1000 + n, routers: [] },
      ...{ sourceIdAutomatic: false, overloaded: false, s2is: false },
      vlans: [{ vid: 4051, ect: 0x0080c201, mode: 'spbm', inUse: true }],
      links: [link(n >> 1, 1), link(2 * n, 2), link(2 * n + 1, 3)],
      services: isidsOf(n).map((isid) => ({ vid: 4051, isid, bMac: systemId, transmit: true, receive: true })),
    });
    for (const [fragment, tlvs] of fragments.entries())
      yield makeLsp({ level: 1, lspId: lspIdOf(systemId, fragment), sequence: 1000, lifetime: 1200, tlvs });
  }
}

export const purgeOf = ({ lspId, sequence }) => makePurge({ level: 1, lspId, sequence });

/** Brings the puppet's adjacency up, for 18 hours. */
export function befriend({ net, hello, replace, heard }, tlvs = replace(ThreeWay, heard)) {
  net.injectPdu('a', 'to-b', { ...hello, holdingTime: 0xffff, tlvs });
}
