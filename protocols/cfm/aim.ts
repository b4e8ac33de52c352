/** From an operator's request to the VLAN and the ports that a probe takes. Each throws if nothing can be sent. */
import type { Core } from '../../bridge/core.ts';
import { UnavailableError, UsageError } from '../../bridge/errors.ts';
import { bridgeNamed } from '../../bridge/names.ts';
import { EtherType } from '../../codec/ethernet.ts';
import { isGroupMac, type Mac } from '../../codec/mac.ts';
import { splitMac } from '../../forwarding/address-table.ts';
import { largestFrame } from '../../forwarding/context.ts';
import type { ResolvedEntry } from '../../forwarding/fdb-entry.ts';
import type { Port } from '../../forwarding/port.ts';
import { Trace } from '../../forwarding/trace.ts';
import { MOST_SESSIONS, type MaintenanceEndPoint, type Probe, type Roll } from './maintenance-point.ts';
import type { Aim, PingAllRequest, TracerouteRequest } from './shapes.ts';

function vidOf({ forwarder }: Core, wanted: number | undefined): number {
  const vids = [...forwarder.vidsWith('pbb'), ...forwarder.vidsWith('trees')];
  const bVids = forwarder.vidsWith('pbb');
  const vid = wanted ?? bVids.find((each) => !forwarder.isStatic(each)) ?? vids.at(0) ?? forwarder.vidsWith('bare')[0];
  if (vids.includes(vid)) return vid;
  const choice = vids.length > 0 ? `Choose from ${vids.join(', ')}.` : 'It has no VLAN that probes can follow.';
  if (!forwarder.claims.has(vid))
    throw new UsageError(vid === undefined ? 'This bridge has no VLAN.' : `This bridge has no VLAN ${vid}. ${choice}`);
  throw new UsageError(
    `VLAN ${vid} has mode fastpath, whose paths join hosts and not bridges, so no probe can follow one. ` +
      `Ping from host to host, and see "spbd show host-paths".${vids.length > 0 ? ` ${choice}` : ''}`,
  );
}

function checkNotBusy(point: MaintenanceEndPoint): void {
  if (!point.busy) return;
  throw new UnavailableError(`${MOST_SESSIONS} probes are under way already. Try again when one has ended.`);
}

/** The longest probe that the port's MTU lets out. */
export function largestBy({ config }: Core, { treeVid }: Pick<Probe, 'treeVid'>, { link }: Port): number {
  return link ? largestFrame(link.mtu, treeVid === undefined ? config.bTag : EtherType.cTag) : Infinity;
}

export function checkSize(core: Core, probe: Omit<Probe, 'target'>, size: number): void {
  for (const port of probe.ports) {
    const most = largestBy(core, probe, port);
    if (size > most)
      throw new UsageError(`The MTU of ${port.name} allows frames of ${most} bytes. Give a smaller size.`);
  }
}

const isSpbv = ({ forwarder }: Core, vid: number): boolean => forwarder.relays.get(vid)?.kind !== 'grown';

const isChained = ({ forwarder }: Core, vid: number): boolean => forwarder.relays.get(vid)?.kind === 'chain-tree';

/** Undefined on a B-VID. */
function ownTree({ core, trees }: MaintenanceEndPoint, vid: number): ResolvedEntry | undefined {
  if (core.forwarder.claims.get(vid)?.framing !== 'trees') return undefined;
  if (isChained(core, vid) && !core.config.services.some((service) => service.vid === vid))
    throw new UsageError(`This S2IS only carries the SPBV VLAN ${vid}, and has no tree to send on. Ask a member.`);
  const tree = trees.ownTree(vid);
  if (tree !== undefined) return tree;
  if (isChained(core, vid))
    throw new UnavailableError(`This S2IS has been given no tree to send on in VLAN ${vid}. See "spbd show problems".`);
  const cause = isSpbv(core, vid) ? 'it holds no SPVID' : 'only a bridge with a service and a VID for it grows one';
  throw new UnavailableError(`This bridge has no tree to send on in VLAN ${vid}: ${cause}. Ask a bridge that has.`);
}

function whyTreeless(core: Core, vid: number, target: Mac): string {
  const { directory } = core.peers;
  if (!isSpbv(core, vid)) return 'it is out of reach, or has no service there. See "spbd show trees"';
  if (!directory.reaches(target)) return 'no path leads to it. See "spbd show neighbors" and "nodes"';
  return directory.bridges.get(target)?.vlans.some((vlan) => vlan.vid === vid && vlan.mode === 'spbv')
    ? 'it is an S2IS with no service there, or holds no SPVID. Probe a bridge beyond it, or use a B-VID'
    : 'it does not have that VLAN as SPBV';
}

export function aim(point: MaintenanceEndPoint, request: TracerouteRequest): [Aim, Probe] {
  const { core } = point;
  const { config, forwarder, peers } = core;
  const { level, timeout } = request;
  const vid = vidOf(core, request.vid);
  const tree = ownTree(point, vid);
  const target = bridgeNamed(core, request.target);
  const name = peers.nameOf(target) ?? null;
  if (target === config.systemId) throw new UsageError(`${name ?? target} is this bridge. Name another.`);
  if (isGroupMac(target)) throw new UsageError(`${target} is a group address. Name one bridge.`);
  const { high, low } = splitMac(target);
  const isUnknown = tree !== undefined && !forwarder.fdb.treeOf(vid, high, low);
  if (isUnknown && !isChained(core, vid)) {
    const cause = whyTreeless(core, vid, target);
    throw new UnavailableError(`${name ?? target} has no tree to answer on in VLAN ${vid}: ${cause}.`);
  }

  // An S2IS that has no row for the target can only try each branch.
  const branches = isUnknown ? tree.out : tree && [point.trees.branchToward(tree, target, new Trace()) ?? []].flat();
  const ports = branches ?? forwarder.portsToward(vid, target);
  if (ports.length === 0) {
    const mend = forwarder.isStatic(vid)
      ? 'Add a row for it, or see "spbd show routed-paths"'
      : `See "spbd show neighbors" and "${tree ? 'fdb' : 'nodes'}"`;
    throw new UnavailableError(`No path leads to ${name ?? target} on ${tree ? 'VLAN' : 'B-VID'} ${vid}. ${mend}.`);
  }
  checkNotBusy(point);
  const onTree = tree && { treeVid: tree.entry.vid };
  return [
    { name, systemId: target, vid, ...onTree },
    { target, vid, ports, level, timeout, ...onTree },
  ];
}

/** Every bridge with a tree, and every SPBV member in reach: one that has no tree cannot answer its peers either. */
function rootsAndMembers({ forwarder, peers: { directory } }: Core, vid: number): Mac[] {
  const roots = forwarder.fdb.entries().flatMap(({ baseVid, root }) => (baseVid === vid ? (root ?? []) : []));
  const members = [...directory.bridges.values()].filter(
    ({ systemId, vlans }) =>
      vlans.some((vlan) => vlan.vid === vid && vlan.mode === 'spbv' && vlan.inUse) && directory.reaches(systemId),
  );
  return [...new Set([...roots, ...members.map(({ systemId }) => systemId)])];
}

/** Gives those who should answer. An S2IS is told who they are while the probe is under way. */
export function aimAtAll(point: MaintenanceEndPoint, request: PingAllRequest): [Roll, Omit<Probe, 'target'>] {
  const { core } = point;
  const { config, forwarder, peers } = core;
  const { directory } = peers;
  const { level, timeout } = request;
  const vid = vidOf(core, request.vid);
  const tree = ownTree(point, vid);
  if (forwarder.isStatic(vid)) throw new UsageError(`VID ${vid} is static, and has no trees. Name one bridge.`);
  const rollCall = isSpbv(core, vid) ? directory.rollCall : undefined;
  if (rollCall?.refusal) throw new UnavailableError(`This S2IS cannot ping all bridges: ${rollCall.refusal}.`);
  const ports = tree?.out ?? (rollCall ? forwarder.chain.trunks : forwarder.defaultTree.branches(vid, config.systemId));
  const othersOf = (all: Mac[] | undefined): Set<Mac> | undefined =>
    all && new Set(all.filter((id) => id !== config.systemId));
  let others = othersOf(
    rollCall
      ? undefined
      : tree
        ? rootsAndMembers(core, vid)
        : [...directory.bridges.keys()].filter((id) => directory.reaches(id)),
  );
  const roll: Roll = () => (others ??= othersOf(rollCall?.listed(tree && vid)));
  if (ports.length === 0 || others?.size === 0) {
    const whom = tree ? `with a tree in VLAN ${vid}` : `on B-VID ${vid}`;
    throw new UnavailableError(`No path leads to another bridge ${whom}. See "spbd show neighbors".`);
  }
  checkNotBusy(point);
  return [roll, { vid, ports, level, timeout, ...(tree && { treeVid: tree.entry.vid }) }];
}
