/** The keys and values of maps.h, in the byte order of a little-endian host. */
import type { SplitMac } from '../address-table.ts';

export const PORT_SLOTS = 8192;
export const SERVICE_SLOTS = 32768;
export const LOW_INDEXES = 4096;
/** The packet mark of what we send to customers. It avoids the bits that Kubernetes and its networks test. */
export const OUR_MARK = 0xbd;
/** The packet marks of what the program sends to the daemon. */
export const Queue = { control: 1, fair: 2, bulk: 3 } as const;

export const KernelRelay = {
  none: 0,
  spbm: 1,
  chain: 2,
  static: 3,
  spbv: 4,
  'chain-tree': 5,
  grown: 6,
  paths: 7,
} as const;
export const ControlKind = { ours: 1, shared: 2 } as const;
export const AttachmentFlag = { set: 1, leaf: 2, lag: 4 } as const;
export const MembershipFlag = {
  transmit: 1,
  headEnd: 2,
  receive: 4,
  toRoots: 8,
  toLeaves: 16,
  copyToSilent: 32,
} as const;

export const TRAFFIC_COUNTERS = ['rxFrames', 'rxBytes', 'txFrames', 'txBytes'] as const;
// prettier-ignore
export const DROP_COUNTERS = [
  'port-down', 'too-big', 'send-failed', 'same-port', 'no-receiver', 'etree', 'other-vlan', 'off-tree', 'chain-end', 'flood-limit',
  'filtered', 'twin-delivers',
] as const;
export const PORT_COUNTERS = [...TRAFFIC_COUNTERS, 'passed', 'punted', ...DROP_COUNTERS] as const;
export const SERVICE_COUNTERS = [...TRAFFIC_COUNTERS, 'flooded', 'copies'] as const;

/** Writes a structure field by field. Its bytes come from Buffer's pool, as entries change by the hundred thousand. */
class Struct {
  readonly bytes: Buffer;
  private at = 0;

  constructor(size: number) {
    this.bytes = Buffer.allocUnsafe(size).fill(0);
  }

  u8(value: number | boolean): this {
    this.bytes[this.at++] = Number(value);
    return this;
  }

  u16(value: number): this {
    this.at = this.bytes.writeUInt16LE(value, this.at);
    return this;
  }

  be16(value: number): this {
    this.at = this.bytes.writeUInt16BE(value, this.at);
    return this;
  }

  u32(value: number): this {
    this.at = this.bytes.writeUInt32LE(value, this.at);
    return this;
  }

  u64(value: number): this {
    return this.u32(Math.floor(value % 2 ** 32)).u32(Math.floor(value / 2 ** 32));
  }

  mac({ high, low }: SplitMac): this {
    this.at = this.bytes.writeInt32BE(low, this.bytes.writeUInt16BE(high, this.at));
    return this;
  }

  part(bytes: Buffer): this {
    this.at += bytes.copy(this.bytes, this.at);
    return this;
  }
}

/** A __u64, which loses precision only above 2^53. */
export const readCount = (bytes: Buffer, at = 0): number =>
  bytes.readUInt32LE(at) + 2 ** 32 * bytes.readUInt32LE(at + 4);

export const word = (value: number): Buffer => new Struct(4).u32(value).bytes;
/** Also a `root` and a `branch_key`. */
export const pair = (first: number, second: number): Buffer => new Struct(4).u16(first).u16(second).bytes;
export const receiveVidKey = (isid: number, vid: number): Buffer => new Struct(8).u32(isid).u32(vid).bytes;
export const addressKey = (scope: number, address: SplitMac): Buffer => new Struct(8).u16(scope).mac(address).bytes;

export const controlKey = (destination: SplitMac, etherType: number, saps: number): Buffer =>
  new Struct(10).mac(destination).be16(etherType).be16(saps).bytes;

export interface Settings {
  /** Nanoseconds of CLOCK_MONOTONIC, as are all times here. */
  readonly lease: number;
  readonly self: SplitMac;
  readonly bTagType: number;
  readonly sourceId: number;
  readonly slowPath: number;
  readonly bypassed: boolean;
}

export const settings = ({ lease, self, bTagType, sourceId, slowPath, bypassed }: Settings): Buffer =>
  new Struct(32).u64(lease).mac(self).be16(bTagType).u32(sourceId).u32(slowPath).u8(bypassed).bytes;

export const vlan = (membership: number, epoch: number, relay: number): Buffer =>
  new Struct(8).u32(membership).u16(epoch).u16(relay).bytes;

export const place = (port: number, sVlan = 0, cVlan = 0, flags = 0): Buffer =>
  new Struct(8).u16(port).u16(sVlan).u16(cVlan).u16(flags).bytes;
export const placeBehind = (bridge: SplitMac): Buffer => addressKey(0, bridge);
export const NOWHERE = place(0);

export const cell = (item: Buffer, next: number): Buffer => new Struct(16).part(item).u32(next).bytes;

export const selection = (attachment: Buffer, membership: number, floodInterval: number): Buffer =>
  new Struct(16).part(attachment).u32(membership).u32(floodInterval).bytes;
export const NO_SELECTION = selection(NOWHERE, 0, 0);

export const selector = (port: number, sVlan: number, cVlan: number): Buffer =>
  new Struct(8).be16(port).be16(sVlan).be16(cVlan).bytes;

/** The 2^`freeBits` C-VLANs from the selector's own. */
export const selectorRange = (first: Buffer, freeBits: number): Buffer =>
  new Struct(12).u32(48 - freeBits).part(first).bytes;

export interface KernelPort {
  readonly whole: Buffer;
  readonly ifindex: number;
  readonly mtu: number;
  readonly onward: number;
  readonly trunk: boolean;
  readonly facesChain: boolean;
  readonly shared: boolean;
  readonly bridged: boolean;
  readonly lan: boolean;
  readonly members: number;
  readonly source: SplitMac;
  readonly lag: number;
  readonly leavesFloods: boolean;
  readonly hasTwin: boolean;
}

export const NO_PORT = Buffer.alloc(48);

export function port(values: KernelPort): Buffer {
  const { whole, ifindex, mtu, onward, trunk, facesChain, shared, bridged, lan } = values;
  const { members, source, lag, leavesFloods, hasTwin } = values;
  const struct = new Struct(NO_PORT.length).part(whole).u32(ifindex).u32(mtu).u16(onward);
  struct.u8(trunk).u8(facesChain).u8(shared).u8(bridged).u8(lan);
  return struct.u8(members).mac(source).u16(lag).u8(leavesFloods).u8(hasTwin).bytes;
}

export const wayKey = (entry: Buffer, slot: number): Buffer => new Struct(16).part(entry).u64(slot).bytes;

export interface KernelMembership {
  readonly attachments: Buffer;
  readonly receivers: Buffer;
  readonly service: number;
  readonly vid: number;
  readonly otherVid: number;
  readonly relay: number;
  readonly flags: number;
}

export const membership = ({
  attachments,
  receivers,
  service,
  vid,
  otherVid,
  relay,
  flags,
}: KernelMembership): Buffer =>
  new Struct(40).part(attachments).part(receivers).u16(service).u16(vid).u16(otherVid).u8(relay).u8(flags).bytes;

export interface KernelEntry {
  readonly out: Buffer;
  readonly membership: number;
  readonly root: SplitMac;
  readonly in: number;
  readonly unicast: boolean;
  readonly local: boolean;
}

export const entry = ({ out, membership, root, in: portIn, unicast, local }: KernelEntry): Buffer =>
  new Struct(32).part(out).u32(membership).mac(root).u16(portIn).u8(unicast).u8(local).bytes;

export const Station = { bytes: 24, seenAt: 8 } as const;

export const station = (at: Buffer, noticeAt: number): Buffer =>
  new Struct(Station.bytes).part(at).u64(0).u64(noticeAt).bytes;

export const Path = { bytes: 16, seenAt: 0 } as const;

export const pathKey = (vid: number, destination: SplitMac, source: SplitMac): Buffer =>
  new Struct(16).u16(vid).mac(destination).mac(source).bytes;

export const path = (from: number, to: number, epoch: number): Buffer =>
  new Struct(Path.bytes).u64(0).u16(from).u16(to).u16(epoch).bytes;
