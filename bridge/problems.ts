/** All that an operator has to mend on one bridge. */
import { serviceName } from '../forwarding/edge/service-id.ts';
import type { Port } from '../forwarding/port.ts';
import type { Instant } from '../forwarding/time.ts';
import type { Bridge } from './bridge.ts';
import { ignoredSettings } from './config/ignored.ts';
import { MTU_PROBLEMS, mtuProblem } from './mtu.ts';
import { declareProblems, problemsFrom, type Problem } from './problem.ts';
import { neighbors } from './tables/neighbors.ts';

export const CORE_PROBLEMS = declareProblems({
  'port-missing': 'A configured port has no interface.',
  'port-unusable': "A configured port's interface cannot serve as one.",
  'host-cut-off': "A customer port's isolation cuts off an address of the host's own.",
  'port-mtu': MTU_PROBLEMS['port-mtu'].meaning,
  'path-mtu': MTU_PROBLEMS['path-mtu'].meaning,
  'port-unfenced': "The host's own stack could not be kept from a port's frames.",
  'rule-passed-by': "A tc or nftables rule of the host's does not hold for a port's frames.",
  neighbor: 'A neighbor is refused, has gone, or cannot carry all that it should.',
  'control-mistagged': "A neighbor tags its control frames with a VID that carries customers' frames here.",
  'setting-ignored': 'A setting does nothing in the VLAN modes, or on the datapath, that the bridge has.',
  'drops-rising': 'Frames keep being dropped on a port, for a reason that means a fault.',
  'macs-full': 'A service has no room for more customer addresses.',
});

export const neighborProblem = (neighbor: string, portName: string, cause: string, port?: Port): Problem =>
  CORE_PROBLEMS.neighbor(`${neighbor} on ${portName}: ${cause}.`, port);

function ofPort({ forwarder }: Bridge, port: Port): Problem[] {
  if (port.unusable !== undefined) return [CORE_PROBLEMS['port-unusable'](port.unusable, port)];
  if (port.link === undefined)
    return [
      CORE_PROBLEMS['port-missing'](`There is no interface ${port.name}. It will be used when it appears.`, port),
    ];
  return [
    ...problemsFrom(CORE_PROBLEMS['port-mtu'], [mtuProblem(forwarder, port)], port),
    ...problemsFrom(CORE_PROBLEMS['port-unfenced'], [port.unfenced], port),
    ...problemsFrom(CORE_PROBLEMS['rule-passed-by'], [port.rulesPassedBy], port),
    ...problemsFrom(CORE_PROBLEMS['host-cut-off'], [port.unshared, port.cutsOff], port),
  ];
}

/** Those that `spbd show ports` gives too: all but what is said of neighbors. */
export const ownProblems = (bridge: Bridge, now: Instant): Problem[] => [
  ...(bridge.core.host.problems?.() ?? []),
  ...[...bridge.ports.values()].flatMap((port) => ofPort(bridge, port)),
  ...bridge.protocols.all.flatMap((protocol) => protocol.problems?.(now) ?? []),
];

/** Drops are a symptom, and are told only of a port whose cause is not known. */
export function problemsOf(bridge: Bridge, now: Instant): Problem[] {
  const causes = knownCauses(bridge, now);
  const explained = new Set(causes.map(({ port }) => port));
  const symptoms = [...bridge.ports.values()].flatMap((port) =>
    explained.has(port) ? [] : problemsFrom(CORE_PROBLEMS['drops-rising'], bridge.risingDrops.on(port, now), port),
  );
  return [...causes, ...symptoms];
}

function knownCauses(bridge: Bridge, now: Instant): Problem[] {
  const { ports, forwarder, mistagged } = bridge;
  const fullServices = [...forwarder.edge.services.values()].filter(({ macs }) => macs.full && macs.refused > 0);
  return [
    ...ownProblems(bridge, now),
    ...neighbors(bridge, now).flatMap(({ port, name, systemId, problem }) =>
      problem === null ? [] : neighborProblem(name ?? systemId, port, problem, ports.get(port)),
    ),
    ...[...ports.values()].flatMap((port) =>
      problemsFrom(CORE_PROBLEMS['control-mistagged'], [mistagged.problem(port, now)], port),
    ),
    ...problemsFrom(CORE_PROBLEMS['setting-ignored'], ignoredSettings(bridge.protocols.modules, bridge.config)),
    ...fullServices.map(({ spec }) =>
      CORE_PROBLEMS['macs-full'](
        `Service ${serviceName(spec)} has no room for more MACs, and floods instead. Raise mac-limit or macs.limit.`,
      ),
    ),
  ];
}
