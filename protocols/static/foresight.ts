/** No protocol checks a static path, so it is walked here, row by row, from each service to its peer. */
import type { ServiceConfig } from '../../bridge/config/types.ts';
import { warnAt, type Plan, type PlannedBridge, type Warning } from '../../bridge/foresight.ts';
import type { Mac } from '../../codec/mac.ts';
import { peerUnreachable } from './problems.ts';

function fault(from: PlannedBridge, { isid, vid }: ServiceConfig, peer: Mac): string | undefined {
  const passed = new Set<PlannedBridge>();
  let at = from;
  while (at.config.systemId !== peer) {
    if (passed.has(at)) return `the rows loop through ${[...passed, at].map(({ name }) => name).join(' > ')}`;
    passed.add(at);
    const vlan = at.config.vlans.find((each) => each.vid === vid);
    const row = vlan?.mode === 'static' ? vlan.rows.find(({ address }) => address === peer) : undefined;
    if (row === undefined) return `${at.name} has no row for it`;
    const next = at.ends.find(({ port }) => port.interface === row.out)?.far.bridge;
    if (next === undefined) return `${at.name}:${row.out} leads to no bridge`;
    at = next;
  }
  const far = at.config.services.find((each) => each.isid === isid);
  return far?.peer === from.config.systemId
    ? undefined
    : `${at.name} has no such service with ${from.name} as its peer`;
}

export const foreseeStatic = ({ bridges }: Plan): Warning[] =>
  bridges.flatMap((bridge) =>
    bridge.config.services.flatMap((service) => {
      const cause = service.peer && fault(bridge, service, service.peer);
      return cause ? warnAt(bridge, peerUnreachable(service, cause)) : [];
    }),
  );
