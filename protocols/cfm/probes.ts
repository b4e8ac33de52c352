/** `spbd ping` and `spbd traceroute`, in an operator's terms. Each throws at once if nothing can be sent. */
import type { Core } from '../../bridge/core.ts';
import { UnavailableError, UsageError } from '../../bridge/errors.ts';
import { bridgeNamed } from '../../bridge/names.ts';
import { PortAction, type CfmMessage } from '../../codec/cfm.ts';
import { isGroupMac } from '../../codec/mac.ts';
import { largestFrame } from '../../forwarding/context.ts';
import type { Duration, Instant } from '../../forwarding/time.ts';
import { MOST_SESSIONS, type Branch, type Echo, type MaintenanceEndPoint, type Probe } from './maintenance-point.ts';
import type {
  Aim,
  Hop,
  PingAllRequest,
  PingAllResult,
  PingRequest,
  PingResult,
  TracerouteRequest,
  TracerouteResult,
} from './shapes.ts';

const toMicrosecond = (duration: Duration): Duration => Math.round(duration * 1000) / 1000;

function vidOf({ forwarder }: Core, wanted: number | undefined): number {
  const vids = forwarder.vidsWith('pbb');
  if (vids.length === 0) throw new UsageError('CFM needs backbone addresses, and so an spbm or static VLAN. Add one.');
  const vid = wanted ?? vids.find((each) => !forwarder.isStatic(each)) ?? vids[0];
  if (!vids.includes(vid)) throw new UsageError(`This bridge has no B-VID ${vid}. Choose from ${vids.join(', ')}.`);
  return vid;
}

function checkNotBusy(point: MaintenanceEndPoint): void {
  if (!point.busy) return;
  throw new UnavailableError(`${MOST_SESSIONS} probes are under way already. Try again when one has ended.`);
}

function checkSize({ config }: Core, ports: Probe['ports'], size: number): void {
  for (const { name, link } of ports) {
    const most = link ? largestFrame(link.mtu, config.bTag) : Infinity;
    if (size > most) throw new UsageError(`The MTU of ${name} allows frames of ${most} bytes. Give a smaller size.`);
  }
}

const outcomeOf = (echo: Echo | undefined): Pick<PingResult, 'port' | 'roundTrip'> => ({
  port: echo?.port.name ?? null,
  roundTrip: echo ? toMicrosecond(echo.roundTrip) : null,
});

function aim(point: MaintenanceEndPoint, request: TracerouteRequest): [Aim, Probe] {
  const { config, forwarder, peers } = point.core;
  const target = bridgeNamed(point.core, request.target);
  const name = peers.nameOf(target) ?? null;
  if (target === config.systemId) throw new UsageError(`${name ?? target} is this bridge. Name another.`);
  if (isGroupMac(target)) throw new UsageError(`${target} is a group address. Name one bridge.`);
  const { level, timeout } = request;
  const vid = vidOf(point.core, request.vid);

  const ports = forwarder.portsToward(vid, target);
  if (ports.length === 0) {
    const mend = forwarder.isStatic(vid) ? 'Add a row for it' : 'See "spbd show neighbors" and "nodes"';
    throw new UnavailableError(`No path leads to ${name ?? target} on B-VID ${vid}. ${mend}.`);
  }
  checkNotBusy(point);
  return [
    { name, systemId: target, vid },
    { target, vid, ports, level, timeout },
  ];
}

export function ping(
  point: MaintenanceEndPoint,
  request: PingRequest,
  now: Instant,
  done: (result: PingResult) => void,
): void {
  const [target, probe] = aim(point, request);
  const { size } = request;
  checkSize(point.core, probe.ports, size);
  point.ping(probe, size, now, (echo) => done({ ...target, size, ...outcomeOf(echo) }));
}

export function pingAll(
  point: MaintenanceEndPoint,
  request: PingAllRequest,
  now: Instant,
  done: (result: PingAllResult) => void,
): void {
  const { config, forwarder, peers } = point.core;
  const { directory } = peers;
  if (!directory.complete) {
    throw new UnavailableError('An S2IS has no default tree, and does not know who should answer. Ask a Full IS.');
  }
  const { size, level, timeout } = request;
  const vid = vidOf(point.core, request.vid);
  if (forwarder.isStatic(vid)) throw new UsageError(`VID ${vid} is static, and has no trees. Name one bridge.`);
  const ports = forwarder.defaultTree.branches(vid, config.systemId);
  const others = [...directory.bridges.keys()].filter((id) => id !== config.systemId && directory.reaches(id)).sort();
  if (ports.length === 0 || others.length === 0) {
    throw new UnavailableError(`No path leads to another bridge on B-VID ${vid}. See "spbd show neighbors".`);
  }
  checkNotBusy(point);
  checkSize(point.core, ports, size);
  point.pingAll({ vid, ports, level, timeout }, new Set(others), size, now, (echoes) => {
    const bridges = others.map((id) => ({
      name: peers.nameOf(id) ?? null,
      systemId: id,
      ...outcomeOf(echoes.get(id)),
    }));
    done({ vid, size, bridges });
  });
}

export function traceroute(
  point: MaintenanceEndPoint,
  request: TracerouteRequest,
  now: Instant,
  done: (result: TracerouteResult) => void,
): void {
  const [target, probe] = aim(point, request);
  point.linktrace(probe, now, (branches) => {
    const tried = branches.map((branch) => ({ port: branch.port.name, hops: hopsOf(point.core, branch) }));
    const good = tried.filter(({ hops }) => hops.at(-1)?.action === 'reached');
    const name = target.name ?? good.at(0)?.hops.at(-1)?.name ?? null;
    done({ ...target, name, reached: good.length > 0, paths: good.length > 0 ? good : tried });
  });
}

function hopsOf({ peers }: Core, { answers }: Branch): Hop[] {
  return [...answers]
    .sort(([a], [b]) => a - b)
    .map(([hop, { message, from, roundTrip }]) => ({
      hop,
      name: message.sender || (peers.nameOf(from) ?? null),
      systemId: from,
      in: message.ingress?.port ?? null,
      out: message.egress?.port ?? null,
      action: actionOf(message),
      roundTrip: toMicrosecond(roundTrip),
    }));
}

function actionOf({ terminal, forwarded, ingress, egress }: CfmMessage<'ltr'>): Hop['action'] {
  if (terminal) return 'reached';
  if (forwarded) return 'forwarded';
  if (ingress !== undefined && ingress.action !== PortAction.ok) return 'rpfc';
  if (egress === undefined) return 'unknown-destination';
  if (egress.action === PortAction.ok) return 'ttl-expired';
  return egress.action === PortAction.down ? 'port-down' : 'same-port';
}
