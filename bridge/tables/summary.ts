/** The bridge in a few lines, to which each protocol adds its own. */
import type { z } from 'zod';
import { printable } from '../../codec/text.ts';
import type { Instant } from '../../forwarding/time.ts';
import type { Bridge } from '../bridge.ts';
import { problemsOf } from '../problems.ts';
import type { ProtocolModule } from '../protocol.ts';
import { span } from './format.ts';
import { CoreSummary, type Summary } from './shapes.ts';
import type { Line, Table } from './table.ts';
import { wholeSeconds } from './time.ts';

export const datapathOf = ({ forwarder }: Bridge): Summary['datapath'] => (forwarder.offload ? 'kernel' : 'userspace');

export function summary(bridge: Bridge, now: Instant): Summary {
  const { config, forwarder, protocols } = bridge;
  const problems = problemsOf(bridge, now);
  const core: z.infer<typeof CoreSummary> = {
    name: config.name,
    systemId: config.systemId,
    datapath: datapathOf(bridge),
    priority: config.priority,
    rpfc: config.rpfc.unicast,
    uptime: wholeSeconds(now - bridge.startedAt),
    neighbors: bridge.joinedPorts.length,
    rows: forwarder.fdb.size,
    services: config.services.length,
    macs: forwarder.edge.budget.used,
    settled: bridge.settled,
    problems: problems.map(({ message }) => message),
    problemCodes: problems.map(({ code }) => code),
  };
  return Object.assign(core, ...protocols.modules.map((module) => module.summary?.read(protocols.of(module))));
}

function layout(modules: readonly ProtocolModule[], bridge: Summary): string {
  const lines: Line[] = [
    ['Bridge', `${bridge.name} (${bridge.systemId})`],
    ['Datapath', bridge.datapath],
    ['Priority', bridge.priority],
    ...(bridge.rpfc === 'always' ? [] : [['RPFC', `${bridge.rpfc} for unicast`] as const]),
    ['Uptime', span(bridge.uptime)],
    ['Neighbors', `${bridge.neighbors} up`],
    ...modules.flatMap((module) => module.summary?.lines(bridge) ?? []),
    ['FDB rows', bridge.rows],
    ['Services', bridge.services],
    ['MACs', bridge.macs],
    ...bridge.problems.map((problem) => ['Problem', problem] as const),
  ];
  return lines.map(([label, value]) => printable(`${label.padEnd(12)}${value}`)).join('\n');
}

export const summaryTable = (modules: readonly ProtocolModule[]): Table<Bridge> => ({
  name: 'summary',
  shape: CoreSummary.extend(Object.assign({}, ...modules.map((module) => module.summary?.fields))),
  read: summary,
  layout: (answer: Summary) => layout(modules, answer),
});
