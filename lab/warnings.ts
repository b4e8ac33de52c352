/** The problems that a topology's bridges would list, worked out without running them. */
import { ignoredSettings } from '../bridge/config/ignored.ts';
import { customerInterfacesOf } from '../bridge/config/interfaces.ts';
import { covers } from '../bridge/config/patterns.ts';
import { planOf, type Warning } from '../bridge/foresight.ts';
import { declareProblems } from '../bridge/problem.ts';
import { CORE_PROBLEMS } from '../bridge/problems.ts';
import { PROTOCOLS } from '../protocols/index.ts';
import { membersApart, mistaggedControl } from './plan-warnings.ts';
import type { Topology } from './topology.ts';

/** No running bridge can know these. */
export const TOPOLOGY_PROBLEMS = declareProblems({
  'members-apart': 'No chain of bridges that have its VLAN joins two members of a service.',
  'host-stranded': 'A host is linked to a port that is in no service.',
});

export function foresee(topology: Topology): Warning[] {
  const plan = planOf(topology.bridges, topology.links, topology.switches);
  const warnings = [
    ...PROTOCOLS.flatMap((module) => module.foresee?.(plan) ?? []),
    ...strandedHosts(topology),
    ...mistaggedControl(plan),
  ];
  // Any other warning is likely to be the cause, and says more.
  const apart = warnings.length > 0 ? [] : membersApart(plan, TOPOLOGY_PROBLEMS['members-apart']);
  return [...warnings, ...apart, ...ignored(topology)];
}

/** As an operator reads them. */
export const warningsOf = (topology: Topology): string[] =>
  foresee(topology).map(({ bridge, message, code }) => `at ${bridge}: ${message} [${code}]`);

const ignored = ({ bridges }: Topology): Warning[] =>
  bridges.flatMap(({ name, config }) =>
    ignoredSettings(PROTOCOLS, config).map((text) => {
      const { code, message } = CORE_PROBLEMS['setting-ignored'](text);
      return { code, message, bridge: name };
    }),
  );

/** A host on a backbone port is taken to be meant: it may be an IS-IS router. */
function strandedHosts({ bridges, hosts, links }: Topology): Warning[] {
  const hostNames = new Set(hosts.map(({ name }) => name));
  const portsInUse = new Map(
    bridges.map(({ name, config }) => {
      const backbone = config.ports.map((port) => port.interface);
      return [name, [...new Set([...backbone, ...customerInterfacesOf(PROTOCOLS, config)])]];
    }),
  );
  return links.flatMap(({ ends: [one, other] }) => {
    const [host, { node, port }] = hostNames.has(one.node) ? [one, other] : [other, one];
    if (!hostNames.has(host.node) || portsInUse.get(node)?.some((entry) => covers(entry, port)) !== false) return [];
    const { code, message } = TOPOLOGY_PROBLEMS['host-stranded'](
      `${host.node} is linked to ${node}:${port}, which is in no service. Add ${port} to a service of ${node}.`,
    );
    return { code, message, bridge: node, port };
  });
}
