/** Dissected frames for people: one line each, and a tree on request. */
import { BpduFlag, portRole } from '../bpdu.ts';
import type { CfmPdu } from '../cfm.ts';
import { EtherType } from '../ethernet.ts';
import type { OrderHello } from '../fastpath/order.ts';
import type { PathMessage } from '../fastpath/paths.ts';
import type { TreeMessage } from '../fastpath/trees.ts';
import * as isis from '../isis/index.ts';
import { stateNames, type LacpPdu } from '../lacp.ts';
import { formatClaim, type Claim } from '../signature.ts';
import { printable } from '../text.ts';
import type { BpduReport, FrameReport, PacketReport } from './frame.ts';
import type { IsisReport, TlvReport } from './isis.ts';
import type { LldpReport } from './lldp.ts';

type Words = (string | false | undefined)[];

const hex = (value: number, digits: number): string => `0x${value.toString(16).padStart(digits, '0')}`;
const sentence = (words: Words): string => words.filter(Boolean).join(' ');

const ETHER_TYPES: Record<number, string | undefined> = {
  [EtherType.ipv4]: 'IPv4',
  [EtherType.arp]: 'ARP',
  [EtherType.ipv6]: 'IPv6',
  [EtherType.jumboLlc]: 'LLC',
  [EtherType.spbd]: 'spbd',
};

/** One field from every TLV of a kind, with lists joined. */
function gather(report: IsisReport, kind: { type: number }, field: string): unknown[] {
  return report.tlvs.flatMap((tlv) => (tlv.type === kind.type ? (tlv[field] ?? []) : []));
}

function isisWords(report: IsisReport): Words {
  const labelled = (label: string, values: unknown[]): string | false => values.length > 0 && `${label} ${values}`;
  if (report.type === 'hello') {
    return [
      `${['level-0', 'L1', 'L2', 'L1/L2'][report.circuitType]}${report.circuit === 'lan' ? ' LAN' : ''} hello`,
      `from ${report.systemId} hold ${report.holdingTime}s`,
      labelled('state', gather(report, isis.ThreeWay, 'state')),
      labelled('neighbor', gather(report, isis.ThreeWay, 'neighborSystemId')),
      gather(report, isis.Protocols, 'nlpids').includes(isis.Nlpid.spb) && 'SPB',
    ];
  }
  const title = `L${report.level} ${report.type.toUpperCase()}`;
  if (report.type !== 'lsp') {
    return [title, `from ${report.systemId} entries ${gather(report, isis.LspEntries, 'entries').length}`];
  }
  return [
    `${title} ${report.lspId} sequence ${report.sequence}`,
    report.lifetime === 0 ? 'purge' : `lifetime ${report.lifetime}s`,
    labelled('name', gather(report, isis.Hostname, 'name')),
    report.overload && 'overload',
    !report.checksumOk && '[bad checksum]',
  ];
}

function bpduWords(bpdu: BpduReport): Words {
  if (bpdu.type === 'tcn') return ['TCN'];
  const legacy = bpdu.type === 'configuration';
  return [
    legacy ? bpdu.type : bpdu.type.toUpperCase(),
    `root ${bpdu.root.priority}/${bpdu.root.address} cost ${bpdu.rootCost} port ${hex(bpdu.portId, 4)}`,
    !legacy && portRole(bpdu.flags),
    !legacy && (bpdu.flags & BpduFlag.forwarding) !== 0 && 'forwarding',
    bpdu.mst && `region "${bpdu.mst.mcid.name}"`,
    bpdu.topologyChange && 'topology-change',
    legacy && (bpdu.flags & BpduFlag.topologyChangeAck) !== 0 && 'acknowledgment',
  ];
}

function cfmWords(pdu: CfmPdu): Words {
  const title = `${pdu.type === 'other' ? `opcode ${pdu.opcode}` : pdu.type.toUpperCase()} level ${pdu.level}`;
  if ('opcode' in pdu) {
    const { ccm } = pdu;
    const fields = ccm && `mep ${ccm.mep} maid ${ccm.maid} every ${ccm.interval} ms sequence ${ccm.sequence}`;
    return [fields ? `${title} ${fields}` : title, ccm?.rdi && 'RDI'];
  }
  return [
    `${title} transaction ${pdu.transaction}`,
    pdu.type === 'ltm' && `ttl ${pdu.ttl} origin ${pdu.origin} target ${pdu.target}`,
    pdu.type === 'ltr' && `ttl ${pdu.ttl}${pdu.terminal ? ' terminal' : ''}`,
    pdu.sender && `name ${pdu.sender}`,
    pdu.ingress?.port && `in ${pdu.ingress.port}`,
    pdu.egress?.port && `out ${pdu.egress.port}`,
  ];
}

function lldpWords({ chassisId, portId, ttl, systemName }: LldpReport): Words {
  const name = systemName !== null && `name ${systemName}`;
  return [`chassis ${chassisId} port ${portId}`, ttl === 0 ? 'shutdown' : `ttl ${ttl}s`, name];
}

function lacpText(pdu: LacpPdu): string {
  if (pdu.type !== 'lacpdu') return `${pdu.type} of ${pdu.system} port ${pdu.port} transaction ${pdu.transaction}`;
  const { system, key, port, state } = pdu.actor;
  return `system ${system} key ${key} port ${port} ${stateNames(state).join()} partner ${pdu.partner.system}`;
}

function orderWords({ name, systemId, holdingTime, rank, epoch, vids }: OrderHello): Words {
  return [
    `order-hello from ${systemId} name ${name}`,
    holdingTime === 0 ? 'goodbye' : `hold ${holdingTime / 1000}s`,
    `root ${rank.rootPriority}/${rank.root} hops ${rank.hops} epoch ${epoch} vids ${vids}`,
  ];
}

function pathWords(message: PathMessage): Words {
  return [
    `${message.type} in vid ${message.vid} from ${message.sourceHost} to ${message.destinationHost}`,
    'origin' in message && `origin ${message.origin} number ${message.number}`,
    'midway' in message && message.midway && 'midway',
    'part' in message && `part ${message.part + 1} of ${message.parts}`,
  ];
}

function treeWords(message: Extract<TreeMessage, { tree: unknown }>): Words {
  const { vid, root, baseVid, generation } = message.tree;
  return [
    `${message.type} spvid ${vid} of ${root} in vid ${baseVid} generation ${generation}`,
    'beat' in message && `beat ${message.beat}`,
    'members' in message && `members ${message.members.join() || 'none'}`,
  ];
}

function payloadText(report: FrameReport): string | undefined {
  if ('unreadable' in report) return report.protocol === 'other' ? undefined : report.protocol;
  switch (report.protocol) {
    case 'isis':
      return `IS-IS ${sentence(isisWords(report))}`;
    case 'bpdu':
      return `BPDU ${sentence(bpduWords(report))}`;
    case 'cfm':
      return `CFM ${sentence(cfmWords(report))}`;
    case 'lldp':
      return `LLDP ${sentence(lldpWords(report))}`;
    case 'lacp':
      return `LACP ${lacpText(report)}`;
    case 'pbb':
      return `PBB isid ${report.isid} | ${summarize(report.customer)}`;
    default:
      if ('sourceHost' in report) return `spbd ${sentence(pathWords(report))}`;
      if ('tree' in report) return `spbd ${sentence(treeWords(report))}`;
      if ('type' in report && report.type === 'tree-station') return 'spbd tree-station';
      if ('station' in report)
        return sentence([`spbd ${report.type} of ${report.station}`, 'behind' in report && `behind ${report.behind}`]);
      if ('bid' in report) return `spbd ${sentence(orderWords(report))}`;
      if ('claims' in report) return `spbd mtu-report of ${report.bridge} mtu ${report.mtu}`;
      if ('token' in report) return `spbd loop ${'service' in report ? 'echo' : 'probe'} of ${report.bridge}`;
      if ('bootId' in report) return `spbd ${report.type} from interface ${report.near.index} to ${report.far.index}`;
      if ('s2is' in report) return `spbd ${report.type} for ${report.s2is} epoch ${report.epoch} table ${report.table}`;
      if (report.etherType === null) return 'LLC';
      return ETHER_TYPES[report.etherType] ?? `ethertype ${hex(report.etherType, 4)}`;
  }
}

function authenticationText(report: FrameReport): string | undefined {
  const tlv = 'tlvs' in report ? report.tlvs.find((each) => 'algorithm' in each) : undefined;
  const claim = 'authentication' in report ? report.authentication : (tlv as Claim | undefined);
  return claim && `auth ${formatClaim(claim)}`;
}

export function summarize(report: FrameReport): string {
  return sentence([
    report.source && `${report.source} > ${report.destination ?? '?'}`,
    report.tags?.map(({ vid }) => `vlan ${vid}`).join(' '),
    payloadText(report),
    authenticationText(report),
    report.error && `[${report.error}]`,
  ]);
}

/** `start` is the time of the capture's first frame. */
export function formatLine(report: PacketReport, start: number): string {
  const time = (report.time - start).toFixed(6);
  return `${String(report.frame).padStart(5)} ${time.padStart(11)}  ${printable(summarize(report))}`;
}

/** Fields that the standards, and so their readers, write in hex, with their digits. */
const HEX_FIELDS: Record<string, number | undefined> = {
  checksum: 4,
  portId: 4,
  tpid: 4,
  etherType: 4,
  nlpids: 2,
  flags: 2,
  sourceId: 5,
};
const IN_THE_LINE = new Set(['frame', 'time', 'protocol', 'type', 'source', 'destination', 'unreadable', 'error']);

const isBranch = (value: unknown): value is object =>
  Array.isArray(value) ? value.some(isBranch) : typeof value === 'object' && value !== null;

function leafText(key: string, value: unknown): string {
  if (Array.isArray(value)) return value.map((item) => leafText(key, item)).join(',');
  if (typeof value === 'number' && HEX_FIELDS[key]) return hex(value, HEX_FIELDS[key]);
  return typeof value === 'string' && value.includes(' ') ? `"${value}"` : String(value ?? '');
}

/** A node's plain fields stand on one line, and those with fields of their own below it. */
function treeLines(label: string, node: object, indent: string): string[] {
  if ('tlv' in node) {
    const { type, tlv, length, ...fields } = node as TlvReport;
    return treeLines(`${tlv} (type ${type ?? '?'}, length ${length})`, fields, indent);
  }
  const leaves: Words = [label];
  const branches: string[] = [];
  for (const [key, value] of Object.entries(node)) {
    if (!isBranch(value)) leaves.push(leafText(key, value) && `${key}=${leafText(key, value)}`);
    else for (const child of [value].flat()) branches.push(...treeLines(`${key}:`, child, `${indent}  `));
  }
  return [indent + printable(sentence(leaves)), ...branches];
}

/** Every field that `formatLine` leaves out, to stand below it. */
export function formatTree(report: PacketReport): string {
  const fields = Object.entries(report).filter(([key]) => !IN_THE_LINE.has(key));
  return treeLines('', Object.fromEntries(fields), ' '.repeat(6)).join('\n');
}

export const formatTlvs = (tlvs: readonly object[], indent: string): string[] =>
  tlvs.flatMap((tlv) => treeLines('', tlv, indent));
