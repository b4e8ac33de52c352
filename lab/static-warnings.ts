/** No protocol checks a static path, so it is walked here, row by row, from each service to its peer. */
import type { ServiceConfig } from '../bridge/config/types.ts';
import type { Mac } from '../codec/mac.ts';
import type { Topology } from './topology.ts';

type Node = Topology['bridges'][number];

export function staticWarnings({ bridges, links }: Topology): string[] {
  const byName = new Map(bridges.map((bridge) => [bridge.name, bridge]));
  const beyond = new Map<string, Node | undefined>();
  for (const { ends } of links) {
    ends.forEach(({ node, port }, side) => beyond.set(`${node}:${port}`, byName.get(ends[1 - side].node)));
  }

  function fault(from: Node, { isid, vid }: ServiceConfig, peer: Mac): string | undefined {
    const passed = new Set<Node>();
    let at = from;
    while (at.config.systemId !== peer) {
      if (passed.has(at)) return `the rows loop through ${[...passed, at].map(({ name }) => name).join(' > ')}`;
      passed.add(at);
      const vlan = at.config.vlans.find((each) => each.vid === vid);
      const row = vlan?.mode === 'static' ? vlan.rows.find(({ address }) => address === peer) : undefined;
      if (row === undefined) return `${at.name} has no row for it`;
      const next = beyond.get(`${at.name}:${row.out}`);
      if (next === undefined) return `${at.name}:${row.out} leads to no bridge`;
      at = next;
    }
    const far = at.config.services.find((each) => each.isid === isid);
    return far?.peer === from.config.systemId
      ? undefined
      : `${at.name} has no such service with ${from.name} as its peer`;
  }

  return bridges.flatMap((bridge) =>
    bridge.config.services.flatMap((service) => {
      const { isid, vid, peer } = service;
      const cause = peer && fault(bridge, service, peer);
      return cause ? `I-SID ${isid} at ${bridge.name} cannot reach ${peer} on VID ${vid}: ${cause}.` : [];
    }),
  );
}
