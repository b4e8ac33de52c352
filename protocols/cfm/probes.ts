/** `spbd ping` and `spbd traceroute`, in an operator's terms. Each throws at once if nothing can be sent. */
import type { Core } from '../../bridge/core.ts';
import { PortAction, type CfmMessage } from '../../codec/cfm.ts';
import type { Duration, Instant } from '../../forwarding/time.ts';
import { aim, aimAtAll, checkSize } from './aim.ts';
import type { Branch, Echo, MaintenanceEndPoint } from './maintenance-point.ts';
import type {
  Hop,
  PingAllRequest,
  PingAllResult,
  PingRequest,
  PingResult,
  TracerouteRequest,
  TracerouteResult,
} from './shapes.ts';

const toMicrosecond = (duration: Duration): Duration => Math.round(duration * 1000) / 1000;

const outcomeOf = (echo: Echo | undefined): Pick<PingResult, 'port' | 'roundTrip'> => ({
  port: echo?.port.name ?? null,
  roundTrip: echo ? toMicrosecond(echo.roundTrip) : null,
});

export function ping(
  point: MaintenanceEndPoint,
  request: PingRequest,
  now: Instant,
  done: (result: PingResult) => void,
): void {
  const [target, probe] = aim(point, request);
  const { size } = request;
  checkSize(point.core, probe, size);
  point.ping(probe, size, now, (echo) => done({ ...target, size, ...outcomeOf(echo) }));
}

export function pingAll(
  point: MaintenanceEndPoint,
  request: PingAllRequest,
  now: Instant,
  done: (result: PingAllResult) => void,
): void {
  const [roll, probe] = aimAtAll(point, request);
  const { vid, treeVid } = probe;
  const { size } = request;
  checkSize(point.core, probe, size);
  point.core.peers.directory.rollCall?.call(now, now + probe.timeout);
  point.pingAll(probe, roll, size, now, (echoes) => {
    const expected = roll();
    const bridges = [...(expected ?? echoes.keys())].sort().map((id) => ({
      name: point.core.peers.nameOf(id) ?? null,
      systemId: id,
      ...outcomeOf(echoes.get(id)),
    }));
    done({ vid, ...(treeVid && { treeVid }), size, bridges, ...(expected === undefined && { incomplete: true }) });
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

export function hopsOf({ peers }: Core, { answers }: Branch): Hop[] {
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
