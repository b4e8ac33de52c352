/** All that an operator has to mend on one bridge. */
import { serviceName } from '../forwarding/edge/service-id.ts';
import type { Port } from '../forwarding/port.ts';
import type { Instant } from '../forwarding/time.ts';
import type { Bridge } from './bridge.ts';
import { mtuProblem } from './mtu.ts';
import type { Problem } from './protocol.ts';
import { neighbors } from './tables/neighbors.ts';

/** The first problem of each port that has any. */
export function portProblems({ ports, forwarder }: Bridge, ofProtocols: readonly Problem[]): Map<Port, string> {
  const told = new Map(ofProtocols.toReversed().map(({ port, message }) => [port, message]));
  const problemOf = (port: Port): string | undefined =>
    port.link === undefined
      ? `There is no interface ${port.name}. It will be used when it appears.`
      : (mtuProblem(forwarder, port) ?? told.get(port) ?? port.unfenced ?? port.rulesPassedBy);
  const problems = [...ports.values()].map((port) => [port, problemOf(port)] as const);
  return new Map(problems.filter((each): each is [Port, string] => each[1] !== undefined));
}

export const protocolProblems = ({ protocols }: Bridge, now: Instant): Problem[] =>
  protocols.all.flatMap((protocol) => protocol.problems?.(now) ?? []);

export function problemsOf(bridge: Bridge, now: Instant): string[] {
  const ofProtocols = protocolProblems(bridge, now);
  const fullServices = [...bridge.forwarder.edge.services.values()].filter(({ macs }) => macs.full && macs.refused > 0);
  return [
    ...(bridge.core.host.problems?.() ?? []),
    ...ofProtocols.flatMap(({ port, message }) => (port ? [] : message)),
    ...portProblems(bridge, ofProtocols).values(),
    ...neighbors(bridge, now).flatMap(({ port, name, systemId, problem }) =>
      problem === null ? [] : `${name ?? systemId} on ${port}: ${problem}.`,
    ),
    ...[...bridge.ports.values()].flatMap((port) => bridge.mistagged.problem(port, now) ?? []),
    ...fullServices.map(
      ({ spec }) =>
        `Service ${serviceName(spec)} has no room for more MACs, and floods instead. Raise mac-limit or macs.limit.`,
    ),
  ];
}
