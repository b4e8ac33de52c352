/** What our hellos say, and what we make of a neighbor's. */
import { foreseeFailure } from '../../../bridge/authenticator.ts';
import { formatPool } from '../../../bridge/config/spvid-pool.ts';
import type { BridgeConfig } from '../../../bridge/config/types.ts';
import {
  AreaAddresses,
  Authentication,
  ChainReport,
  find,
  findAll,
  Ipv4Addresses,
  LanNeighbors,
  Nlpid,
  PortCapability,
  Protocols,
  SpbBaseVids,
  SpbMcid,
  ThreeWay,
  withExtensions,
  type Hello,
  type LanHello,
  type Tlv,
} from '../../../codec/isis/index.ts';
import type { Mac } from '../../../codec/mac.ts';
import type { Mcid } from '../../../codec/mcid.ts';
import { algorithmsOf } from '../config/algorithms.ts';
import type { VlanAdvert } from '../paths/network.ts';
import { disputesWith } from './disputes.ts';
import { sameRegion, vlanMismatch } from './region.ts';

const LEVEL_1 = 1;
const NO_HANDSHAKE: ThreeWay = { state: 'down' };

/** What this bridge tells every neighbor. A VLAN is `inUse` if any bridge we know of has services on it. */
export interface HelloParameters extends SpbMcid {
  readonly config: BridgeConfig;
  readonly vlans: readonly VlanAdvert[];
}

interface PortParameters {
  readonly ipv4?: string | undefined;
  readonly mcid: boolean;
  readonly lan?: boolean | undefined;
}

export function makeHello(
  { config, mcid, auxiliaryMcid, vlans }: HelloParameters,
  port: PortParameters,
  threeWay: ThreeWay,
  chain?: ChainReport,
): Hello {
  const baseVids = vlans.map(({ vid, ect, mode, inUse }) => ({ ect, baseVid: vid, inUse, spbm: mode === 'spbm' }));
  const tlvs: Tlv[] = [
    ThreeWay.of(threeWay),
    AreaAddresses.of({ areas: [config.area] }),
    Protocols.of({ nlpids: port.ipv4 === undefined ? [Nlpid.spb] : [Nlpid.spb, Nlpid.ipv4] }),
    ...(port.ipv4 === undefined ? [] : [Ipv4Addresses.of({ addresses: [port.ipv4] })]),
    ...PortCapability.split({
      mtId: 0,
      subTlvs: [...(port.mcid ? [SpbMcid.of({ mcid, auxiliaryMcid })] : []), SpbBaseVids.of({ vlans: baseVids })],
    }),
    ...withExtensions(chain ? [ChainReport.of(chain)] : []),
  ];
  return {
    type: 'hello',
    circuitType: LEVEL_1,
    systemId: config.systemId,
    holdingTime: Math.min(0xffff, Math.ceil((config.isis.helloInterval * config.isis.helloMultiplier) / 1000)),
    localCircuitId: (threeWay.circuitId ?? 0) & 0xff,
    tlvs,
  };
}

/** RFC 1142 §9.5: the same, with the addresses that we have heard in place of the handshake. */
export function makeLanHello(
  ours: HelloParameters,
  port: PortParameters,
  election: Pick<LanHello, 'priority' | 'lanId'>,
  addresses: readonly Mac[],
): LanHello {
  const { circuitType, systemId, holdingTime, tlvs } = makeHello(ours, port, { state: 'down' });
  const common = tlvs.filter(({ type }) => type !== ThreeWay.type);
  const heard = addresses.length > 0 ? LanNeighbors.split({ addresses: [...addresses] }) : [];
  return {
    type: 'lan-hello',
    level: LEVEL_1,
    circuitType,
    systemId,
    holdingTime,
    ...election,
    tlvs: [...common, ...heard],
  };
}

export type Judgement =
  | { readonly accepted: false; readonly problem: string }
  | {
      readonly accepted: true;
      readonly threeWay: ThreeWay;
      readonly speaksSpb: boolean;
      /** The neighbor's, if SPB may use the link. */
      readonly vlans?: readonly VlanAdvert[];
      readonly problem: string | undefined;
    };

const refuse = (problem: string): Judgement => ({ accepted: false, problem });

/** Decides whether the sender may be our neighbor. A problem gives both sides' values. */
export function judgeHello(hello: Hello | LanHello, ours: HelloParameters, port: PortParameters): Judgement {
  const { systemId, area } = ours.config;
  if (hello.systemId === systemId) {
    return refuse(
      `its system ID is ${systemId}, as is ours: the port is looped back, or two bridges share a system-id`,
    );
  }
  if (hello.type === 'lan-hello' && !port.lan)
    return refuse('it sends LAN hellos, and ours are point-to-point: change its circuit, or give our port "lan: true"');
  if (hello.type === 'hello' && port.lan)
    return refuse('it sends point-to-point hellos, and ours are for a LAN: give its port "lan: true" too');
  if (!(hello.circuitType & LEVEL_1)) {
    return refuse(`its circuit is ${hello.circuitType ? 'level 2 only' : 'of no level'}, and ours is level 1`);
  }
  const areas = findAll(hello.tlvs, AreaAddresses).flatMap((tlv) => tlv.areas);
  if (!areas.includes(area))
    return refuse(`its area is ${areas.join(', ') || 'missing'}, and ours is ${area}: give both the same area`);
  const threeWay = port.lan ? NO_HANDSHAKE : find(hello.tlvs, ThreeWay);
  if (threeWay === undefined) return refuse('its hellos lack the three-way handshake (TLV 240), which SPB requires');

  const nlpids = findAll(hello.tlvs, Protocols).flatMap((tlv) => tlv.nlpids);
  if (!nlpids.includes(Nlpid.spb)) {
    const theirs = nlpids.map((nlpid) => `0x${nlpid.toString(16)}`).join(', ') || 'none';
    const problem = `it does not speak SPB, so the link carries no frames: its protocols are ${theirs}, and ours is 0xc1`;
    return { accepted: true, threeWay, speaksSpb: false, problem };
  }

  // RFC 6329 §13: a quarrel within SPB must not cost another protocol its adjacency.
  const disagree = (problem: string): Judgement =>
    port.ipv4 !== undefined && nlpids.includes(Nlpid.ipv4)
      ? { accepted: true, threeWay, speaksSpb: false, problem }
      : refuse(problem);
  const subTlvs = findAll(hello.tlvs, PortCapability).flatMap((tlv) => (tlv.mtId === 0 ? tlv.subTlvs : []));
  const vlans = findAll(subTlvs, SpbBaseVids)
    .flatMap((tlv) => tlv.vlans)
    .map(({ baseVid, ect, spbm, inUse }): VlanAdvert => ({ vid: baseVid, ect, mode: spbm ? 'spbm' : 'spbv', inUse }));
  // Some vendors send no MCID. There is then nothing to disagree with.
  const region = port.mcid ? find(subTlvs, SpbMcid) : undefined;
  if (region !== undefined && !sameRegion(region, ours)) {
    return disagree(regionProblem(region.mcid, vlans, ours));
  }
  const clash = vlanMismatch(vlans, ours.vlans, algorithmsOf(ours.config));
  const problem = clash && `${clash.problem}: give both the same vlans`;
  if (clash?.fatal && disputesWith(vlans, ours.vlans).length === 0) return disagree(problem!);
  return { accepted: true, threeWay, speaksSpb: true, vlans, problem };
}

/** For a neighbor that we accept, and whose hellos do not name us. */
export function unansweredProblem({ tlvs }: Hello | LanHello, { authentication }: BridgeConfig): string {
  const problem = 'we hear it, but it has not heard or accepted us';
  const lacksKey = authentication.keys.length === 0 && find(tlvs, Authentication) !== undefined;
  return lacksKey ? `${problem}: it uses authentication, and we have no key` : problem;
}

export interface ForeseenJudgement {
  /** SPB may use the link. */
  readonly usable: boolean;
  readonly problem: string | undefined;
}

/** What one end would make of the other's hellos. */
export function foreseeJudgement(
  ours: HelloParameters,
  port: PortParameters,
  theirs: HelloParameters,
  theirPort: PortParameters,
): ForeseenJudgement {
  const lanId = { systemId: theirs.config.systemId, pseudonode: 1 };
  const hello = theirPort.lan
    ? makeLanHello(theirs, theirPort, { priority: 0, lanId }, [])
    : makeHello(theirs, theirPort, NO_HANDSHAKE);
  const failure = foreseeFailure(ours.config, theirs.config, hello);
  if (failure !== undefined) return { usable: false, problem: failure };
  const judgement = judgeHello(hello, ours, port);
  return { usable: judgement.accepted && judgement.speaksSpb, problem: judgement.problem };
}

function regionProblem(mcid: Mcid, vlans: readonly VlanAdvert[], ours: HelloParameters): string {
  const region = ({ name, revision }: Mcid): string => `${JSON.stringify(name)} revision ${revision}`;
  if (region(mcid) !== region(ours.mcid))
    return `its region is ${region(mcid)}, and ours is ${region(ours.mcid)}: give both the same region`;
  const list = (some: readonly { vid: number; mode: string }[]): string =>
    some
      .toSorted((a, b) => a.vid - b.vid)
      .map(({ vid, mode }) => `${vid} (${mode})`)
      .join(', ');
  if (vlans.length > 0 && list(vlans) !== list(ours.vlans)) {
    return `its VLANs are ${list(vlans)}, and ours are ${list(ours.vlans)}: give both the same vlans, or an aux-mcid`;
  }
  return (
    `its VID table has the digest ${mcid.digest}, and ours has ${ours.mcid.digest}: ` +
    `compare its settings with our VLANs ${list(ours.config.vlans)} and spvid-pool ${formatPool(ours.config.spvidPool)}`
  );
}
