/** No protocol checks a static path, so it is walked here, row by row, from each service to its peer. */
import type { ServiceConfig } from '../../bridge/config/types.ts';
import { warnAt, type Plan, type PlannedBridge, type Warning } from '../../bridge/foresight.ts';
import { onwardFrom, rowAt } from '../../bridge/planned-rows.ts';
import type { Problem } from '../../bridge/problem.ts';
import type { Mac } from '../../codec/mac.ts';
import { peerUnreachable, takenTwice } from './problems.ts';

function fault(from: PlannedBridge, service: ServiceConfig, peer: Mac): Problem | undefined {
  const { isid, vid } = service;
  const unreachable = (cause: string): Problem => peerUnreachable(service, cause);
  const passed = new Set<PlannedBridge>();
  let at = from;
  while (at.config.systemId !== peer) {
    if (passed.has(at))
      return unreachable(`the rows loop through ${[...passed, at].map(({ name }) => name).join(' > ')}`);
    passed.add(at);
    const out = rowAt(at, vid, peer);
    if (out === undefined) return unreachable(`${at.name} has no row for it`);
    const place = `${at.name}:${out}`;
    if (!at.ends.some(({ port }) => port.interface === out)) return unreachable(`${place} leads to no bridge`);
    const takers = onwardFrom(at, vid, from.config.systemId, peer).map(({ far }) => far.bridge);
    if (takers.length === 0)
      return unreachable(`no bridge on the segment at ${place} has both a way on to it and a row back to ${from.name}`);
    if (takers.length > 1)
      return takenTwice(
        service,
        place,
        takers.map(({ name }) => name),
      );
    [at] = takers;
  }
  const far = at.config.services.find((each) => each.isid === isid);
  return far?.peer === from.config.systemId
    ? undefined
    : unreachable(`${at.name} has no such service with ${from.name} as its peer`);
}

export const foreseeStatic = ({ bridges }: Plan): Warning[] =>
  bridges.flatMap((bridge) =>
    bridge.config.services.flatMap((service) =>
      service.peer === undefined ? [] : warnAt(bridge, fault(bridge, service, service.peer)),
    ),
  );
