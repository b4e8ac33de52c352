/** The TLVs that stand directly in a PDU. */
import {
  counted,
  flag,
  ipv4Address,
  macAddress,
  octets,
  oneOf,
  optional,
  paddedFlag,
  repeated,
  sized,
  struct,
  text,
  uint,
  type ValueOf,
} from '../schema.ts';
import { areaAddress, lspId } from './identifiers.ts';
import { bridgeSubTlvs, linkSubTlvs, portSubTlvs } from './sub-tlvs.ts';
import { TlvSpace } from './tlv.ts';

export const pduTlvs = new TlvSpace<'pdu'>(255);

export const Nlpid = { spb: 0xc1, ipv4: 0xcc, ipv6: 0x8e } as const;

const mtId = uint(12, { reservedBefore: 4 });

export const LspEntry = struct({ lifetime: uint(16), lspId, sequence: uint(32), checksum: uint(16) });
export type LspEntry = ValueOf<typeof LspEntry>;

export const NeighborEntry = struct({
  systemId: macAddress,
  pseudonode: uint(8),
  metric: uint(24),
  subTlvs: sized(linkSubTlvs.list),
});
export type NeighborEntry = ValueOf<typeof NeighborEntry>;

/** RFC 1142 §9.8. */
export const AreaAddresses = pduTlvs.declare(1, 'Area addresses', { areas: repeated(sized(areaAddress)) });
export type AreaAddresses = ValueOf<typeof AreaAddresses>;

/** RFC 1142 §9.5: the systems heard on a LAN. */
export const LanNeighbors = pduTlvs.declare(6, 'LAN neighbors', { addresses: repeated(macAddress) });
export type LanNeighbors = ValueOf<typeof LanNeighbors>;

/** RFC 1142 §8.2.3. */
export const Padding = pduTlvs.declare(8, 'Padding', { data: octets() });
export type Padding = ValueOf<typeof Padding>;

/** RFC 1142 §9.10: the body of a CSNP or PSNP. */
export const LspEntries = pduTlvs.declare(9, 'LSP entries', { entries: repeated(LspEntry) });
export type LspEntries = ValueOf<typeof LspEntries>;

/** Method 1 is a clear password, 54 is HMAC-MD5 (RFC 5304 §2), and 3 is a key ID and HMAC-SHA (RFC 5310 §3). */
export const Authentication = pduTlvs.declare(10, 'Authentication', { method: uint(8), data: octets() });
export type Authentication = ValueOf<typeof Authentication>;

/** RFC 6232 §3: who made a purge and, if another system added this TLV, whom it had the purge from. */
export const PurgeOriginator = pduTlvs.declare(13, 'Purge originator', { systemIds: counted(macAddress) });
export type PurgeOriginator = ValueOf<typeof PurgeOriginator>;

/** RFC 3719 §5: the largest LSP that the sender originates. */
export const BufferSize = pduTlvs.declare(14, 'LSP buffer size', { size: uint(16) });
export type BufferSize = ValueOf<typeof BufferSize>;

/** RFC 5305 §3: extended IS reachability. */
export const Neighbors = pduTlvs.declare(22, 'Neighbors', { neighbors: repeated(NeighborEntry) });
export type Neighbors = ValueOf<typeof Neighbors>;

/** RFC 1195 §5.1; RFC 6329 §13. */
export const Protocols = pduTlvs.declare(129, 'Protocols', { nlpids: repeated(uint(8)) });
export type Protocols = ValueOf<typeof Protocols>;

/** RFC 1195 §5.1. An IP router forms no adjacency without it. */
export const Ipv4Addresses = pduTlvs.declare(132, 'IPv4 addresses', { addresses: repeated(ipv4Address) });
export type Ipv4Addresses = ValueOf<typeof Ipv4Addresses>;

/** RFC 5301 §3. */
export const Hostname = pduTlvs.declare(137, 'Hostname', { name: text('utf8') });
export type Hostname = ValueOf<typeof Hostname>;

/** RFC 6165 §2.1. */
export const PortCapability = pduTlvs.declare(143, 'MT port capability', { mtId, subTlvs: portSubTlvs.list });
export type PortCapability = ValueOf<typeof PortCapability>;

/** RFC 6329 §14. */
export const MtCapability = pduTlvs.declare(144, 'MT capability', {
  overload: flag,
  mtId: uint(12, { reservedBefore: 3 }),
  subTlvs: bridgeSubTlvs.list,
});
export type MtCapability = ValueOf<typeof MtCapability>;

/** RFC 8706 §3.2. The flags are PA, PR, SA, RA and RR, and the time is in seconds. */
export const Restart = pduTlvs.declare(211, 'Restart', {
  plannedAck: paddedFlag({ reservedBefore: 3 }),
  planned: flag,
  suppress: flag,
  ack: flag,
  request: flag,
  remainingTime: optional(uint(16)),
  neighbor: optional(macAddress),
});
export type Restart = ValueOf<typeof Restart>;

/** RFC 5120 §7.2. To be ignored if the MT ID is 0. */
export const MtNeighbors = pduTlvs.declare(222, 'MT neighbors', { mtId, neighbors: repeated(NeighborEntry) });
export type MtNeighbors = ValueOf<typeof MtNeighbors>;

/** RFC 5120 §7.1. A system that leaves it out is in topology 0 alone. */
export const Topologies = pduTlvs.declare(229, 'Topologies', {
  topologies: repeated(struct({ overload: flag, attached: flag, mtId: uint(12, { reservedBefore: 2 }) })),
});
export type Topologies = ValueOf<typeof Topologies>;

/** RFC 5303 §3.1. It may stop after any field. */
export const ThreeWay = pduTlvs.declare(240, 'Three-way handshake', {
  state: oneOf(8, ['up', 'initializing', 'down']),
  circuitId: optional(uint(32)),
  neighborSystemId: optional(macAddress),
  neighborCircuitId: optional(uint(32)),
});
export type ThreeWay = ValueOf<typeof ThreeWay>;
