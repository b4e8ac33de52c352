/** The tables that `spbd show` prints, read off a bridge. */
import { createHash } from 'node:crypto';
import { systemIdOf } from '../../codec/isis/index.ts';
import type { Mac } from '../../codec/mac.ts';
import { DROP_REASONS } from '../../forwarding/drops.ts';
import type { ServiceSpec } from '../../forwarding/edge/service.ts';
import { serviceName } from '../../forwarding/edge/service-id.ts';
import type { Port } from '../../forwarding/port.ts';
import type { Instant } from '../../forwarding/time.ts';
import { fastpathSummary } from '../../protocols/fastpath/tables/order.ts';
import { lifetimeOf } from '../../protocols/spb/isis/database.ts';
import { ectProblems } from '../../protocols/spb/tables/topology.ts';
import type { Bridge } from '../bridge.ts';
import { mtuProblem } from '../mtu.ts';
import { allOf, fdbRows, macRows, serviceRows } from './long.ts';
import { joinedPorts, neighbors } from './neighbors.ts';
import type * as shapes from './shapes.ts';
import { wholeSeconds } from './time.ts';

export { adoptions } from '../../protocols/spb/tables/adoptions.ts';
export { hostPaths, locks } from '../../protocols/fastpath/tables/host-paths.ts';
export { moves } from '../../protocols/spb/tables/moves.ts';
export { neighbors };
export { order, turns } from '../../protocols/fastpath/tables/order.ts';
export { repairs } from '../../protocols/fastpath/tables/repairs.ts';
export { tcn } from '../../protocols/tcn/table.ts';
export { trees } from '../../protocols/fastpath/tables/trees.ts';

const byText = (a: string, b: string): number => (a < b ? -1 : a > b ? 1 : 0);
const nameOf = (bridge: Bridge, systemId: Mac): string | null => bridge.isis.role.nameOf(systemId) ?? null;

export function summary(
  bridge: Bridge,
  now: Instant,
  datapath: shapes.Summary['datapath'],
  hostProblems: readonly string[] = [],
): shapes.Summary {
  const { config, isis, forwarder } = bridge;
  const systemIds = [...isis.role.adverts.network.keys()];
  const fastpath = fastpathSummary(bridge);
  return {
    name: config.name,
    systemId: config.systemId,
    role: isis.role.name,
    datapath,
    area: config.area,
    priority: config.priority,
    sourceId: isis.roles.sourceId.value,
    overload: isis.overloaded,
    rpfc: config.rpfc.unicast,
    uptime: wholeSeconds(now - bridge.startedAt),
    neighbors: joinedPorts(bridge).size,
    bridges: systemIds.filter((systemId) => isis.role.reach(systemId) !== undefined).length,
    lsps: isis.update.database.size,
    rows: forwarder.fdb.size,
    services: config.services.length,
    macs: forwarder.edge.budget.used,
    settled: bridge.settled,
    databaseDigest: databaseDigest(bridge),
    ...(fastpath && { fastpath }),
    problems: [...hostProblems, ...problems(bridge, now)],
  };
}

/** Purges are left out: a bridge that never held the LSP does not keep its purge. */
export function databaseDigest(bridge: Bridge): string {
  const live = bridge.isis.update.database.sorted().filter((lsp) => !lsp.purged);
  const text = live.map(({ lspId, sequence, checksum }) => `${lspId} ${sequence} ${checksum}`).join();
  return createHash('sha256').update(text).digest('hex').slice(0, 16);
}

function problems(bridge: Bridge, now: Instant): string[] {
  const fullServices = [...bridge.forwarder.edge.services.values()].filter(({ macs }) => macs.full && macs.refused > 0);
  return [
    ...bridge.isis.problems(now),
    ...bridge.fastpath.problems(),
    ...ectProblems(bridge),
    ...[...bridge.ports.values()].flatMap((port) => portProblem(bridge, port) ?? []),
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

function portProblem(bridge: Bridge, port: Port): string | undefined {
  if (port.link === undefined) return `There is no interface ${port.name}. It will be used when it appears.`;
  return (
    mtuProblem(bridge, port) ??
    bridge.isis.circuits.get(port)?.speakers.problem ??
    bridge.loopGuard.loops().find(({ attachment }) => attachment.port === port)?.problem ??
    port.unfenced
  );
}

export function ports(bridge: Bridge): shapes.PortRow[] {
  const servicesOn = (port: Port): ServiceSpec[] => [
    ...new Set(bridge.forwarder.edge.attachmentsOn(port).map(({ service }) => service.spec)),
  ];
  return [...bridge.ports.values()].map((port) => ({
    port: port.name,
    kind: port.kind,
    state: port.link === undefined ? 'missing' : port.up ? 'up' : 'down',
    mtu: port.link?.mtu ?? null,
    mac: port.link?.mac ?? null,
    metric: bridge.isis.circuits.get(port)?.config.metric ?? null,
    services: servicesOn(port).flatMap(({ isid }) => isid ?? []),
    vids: servicesOn(port).flatMap(({ isid, vid }) => (isid === undefined ? vid : [])),
    ...port.traffic,
    kernelFrames: port.kernelFrames,
    drops: [...port.drops.values()].reduce((sum, frames) => sum + frames, 0),
    shared: port.shared,
    bridged: port.bridged,
    rpfcWaived: port.rpfcWaived,
    problem: portProblem(bridge, port) ?? null,
  }));
}

export function database(bridge: Bridge, now: Instant): shapes.DatabaseRow[] {
  const { update } = bridge.isis;
  return update.database.sorted().map((lsp) => ({
    lspId: lsp.lspId,
    name: nameOf(bridge, systemIdOf(lsp.lspId)),
    sequence: lsp.sequence,
    lifetime: lifetimeOf(lsp, now),
    checksum: lsp.checksum,
    length: lsp.bytes.length,
    own: update.isOwn(lsp.lspId),
  }));
}

export function nodes(bridge: Bridge): shapes.NodeRow[] {
  const { role } = bridge.isis;
  return [...role.adverts.network.values()]
    .sort((a, b) => byText(a.systemId, b.systemId))
    .map(({ systemId, name, priority, sourceId, overloaded, s2is, links }) => {
      const reach = role.reach(systemId);
      return {
        systemId,
        name: name ?? null,
        role: s2is ? 's2is' : 'full',
        priority,
        sourceId,
        overload: overloaded,
        local: systemId === bridge.config.systemId,
        cost: reach?.cost ?? null,
        hops: reach?.hops ?? null,
        neighbors: [...new Set(links.map((link) => link.neighbor))].sort(),
      };
    });
}

export const services = (bridge: Bridge): shapes.ServiceRow[] => allOf(serviceRows(bridge));
export const fdb = (bridge: Bridge): shapes.FdbRowShape[] => allOf(fdbRows(bridge));
export const macs = (bridge: Bridge, now: Instant): shapes.MacRow[] => allOf(macRows(bridge, now));

export function drops(bridge: Bridge): shapes.DropRow[] {
  return [...bridge.ports.values()].flatMap((port) =>
    [...port.drops].map(([reason, frames]) => ({ port: port.name, reason, frames, meaning: DROP_REASONS[reason] })),
  );
}
