/** `spbd ping` and `spbd traceroute`, in an operator's terms. Each throws at once if nothing can be sent. */
import type { Bridge } from '../../bridge/bridge.ts';
import { hasIsids, spbmVlans } from '../../bridge/config/vlans.ts';
import { UnavailableError, UsageError } from '../../bridge/errors.ts';
import { bridgeNamed } from '../../bridge/names.ts';
import { PortAction, type CfmMessage } from '../../codec/cfm.ts';
import { isGroupMac } from '../../codec/mac.ts';
import { largestFrame } from '../../forwarding/fate.ts';
import type { Duration, Instant } from '../../forwarding/time.ts';
import { MOST_SESSIONS, type Branch, type Echo, type Probe } from './maintenance-point.ts';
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

function vidOf({ config }: Bridge, wanted: number | undefined): number {
  const vids = config.vlans.filter(hasIsids).map((vlan) => vlan.vid);
  if (vids.length === 0) throw new UsageError('CFM needs backbone addresses, and so an spbm or static VLAN. Add one.');
  const vid = wanted ?? spbmVlans(config).at(0)?.vid ?? vids[0];
  if (!vids.includes(vid)) throw new UsageError(`This bridge has no B-VID ${vid}. Choose from ${vids.join(', ')}.`);
  return vid;
}

function checkNotBusy({ oam }: Bridge): void {
  if (!oam.busy) return;
  throw new UnavailableError(`${MOST_SESSIONS} probes are under way already. Try again when one has ended.`);
}

function checkSize({ config }: Bridge, ports: Probe['ports'], size: number): void {
  for (const { name, link } of ports) {
    const most = link ? largestFrame(link.mtu, config.bTagType) : Infinity;
    if (size > most) throw new UsageError(`The MTU of ${name} allows frames of ${most} bytes. Give a smaller size.`);
  }
}

const outcomeOf = (echo: Echo | undefined): Pick<PingResult, 'port' | 'roundTrip'> => ({
  port: echo?.port.name ?? null,
  roundTrip: echo ? toMicrosecond(echo.roundTrip) : null,
});

function aim(bridge: Bridge, request: TracerouteRequest): [Aim, Probe] {
  const { config, forwarder, isis } = bridge;
  const target = bridgeNamed(bridge, request.target);
  const name = isis.role.nameOf(target) ?? null;
  if (target === config.systemId) throw new UsageError(`${name ?? target} is this bridge. Name another.`);
  if (isGroupMac(target)) throw new UsageError(`${target} is a group address. Name one bridge.`);
  const { level, timeout } = request;
  const vid = vidOf(bridge, request.vid);

  const ports = forwarder.portsToward(vid, target);
  if (ports.length === 0) {
    const mend = forwarder.fdb.isStatic(vid) ? 'Add a row for it' : 'See "spbd show neighbors" and "nodes"';
    throw new UnavailableError(`No path leads to ${name ?? target} on B-VID ${vid}. ${mend}.`);
  }
  checkNotBusy(bridge);
  return [
    { name, systemId: target, vid },
    { target, vid, ports, level, timeout },
  ];
}

export function ping(bridge: Bridge, request: PingRequest, now: Instant, done: (result: PingResult) => void): void {
  const [target, probe] = aim(bridge, request);
  const { size } = request;
  checkSize(bridge, probe.ports, size);
  bridge.oam.ping(probe, size, now, (echo) => done({ ...target, size, ...outcomeOf(echo) }));
}

export function pingAll(
  bridge: Bridge,
  request: PingAllRequest,
  now: Instant,
  done: (result: PingAllResult) => void,
): void {
  const { config, forwarder, isis, oam } = bridge;
  const { role } = isis;
  if (role.name === 's2is') {
    throw new UnavailableError('An S2IS has no default tree, and does not know who should answer. Ask a Full IS.');
  }
  const { size, level, timeout } = request;
  const vid = vidOf(bridge, request.vid);
  if (forwarder.fdb.isStatic(vid)) throw new UsageError(`VID ${vid} is static, and has no trees. Name one bridge.`);
  const ports = forwarder.defaultTree.branches(vid, config.systemId);
  const others = [...role.adverts.network.keys()].filter((id) => id !== config.systemId && role.reach(id)).sort();
  if (ports.length === 0 || others.length === 0) {
    throw new UnavailableError(`No path leads to another bridge on B-VID ${vid}. See "spbd show neighbors".`);
  }
  checkNotBusy(bridge);
  checkSize(bridge, ports, size);
  oam.pingAll({ vid, ports, level, timeout }, new Set(others), size, now, (echoes) => {
    const bridges = others.map((id) => ({ name: role.nameOf(id) ?? null, systemId: id, ...outcomeOf(echoes.get(id)) }));
    done({ vid, size, bridges });
  });
}

export function traceroute(
  bridge: Bridge,
  request: TracerouteRequest,
  now: Instant,
  done: (result: TracerouteResult) => void,
): void {
  const [target, probe] = aim(bridge, request);
  bridge.oam.linktrace(probe, now, (branches) => {
    const tried = branches.map((branch) => ({ port: branch.port.name, hops: hopsOf(bridge, branch) }));
    const good = tried.filter(({ hops }) => hops.at(-1)?.action === 'reached');
    const name = target.name ?? good.at(0)?.hops.at(-1)?.name ?? null;
    done({ ...target, name, reached: good.length > 0, paths: good.length > 0 ? good : tried });
  });
}

function hopsOf(bridge: Bridge, { answers }: Branch): Hop[] {
  return [...answers]
    .sort(([a], [b]) => a - b)
    .map(([hop, { message, from, roundTrip }]) => ({
      hop,
      name: message.sender || (bridge.isis.role.nameOf(from) ?? null),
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
