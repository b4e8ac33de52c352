/** The keys and values of maps.h, in the byte order of a little-endian host. */
import type { SplitMac } from '../address-table.ts';

export const PORT_SLOTS = 8192;
export const SERVICE_SLOTS = 32768;
export const MOST_BRANCHES = 14;
export const UNTAGGED = 0xfff;
/** The packet mark of what we send to customers. It avoids the bits that Kubernetes and its networks test. */
export const OUR_MARK = 0xbd;
export const TRAFFIC_FIELDS = ['rxFrames', 'rxBytes', 'txFrames', 'txBytes'] as const;

export const KernelRelay = { none: 0, spbm: 1, chain: 2, static: 3, daemon: 4, tree: 5 } as const;

function writeMac(bytes: Buffer, at: number, high: number, low: number): void {
  bytes.writeUInt16BE(high, at);
  bytes.writeInt32BE(low, at + 2);
}

export function word(value: number): Buffer {
  return Buffer.from(Uint32Array.of(value).buffer);
}

export function settingsValue(self: SplitMac, bTagType: number): Buffer {
  const bytes = Buffer.alloc(8);
  writeMac(bytes, 0, self.high, self.low);
  bytes.writeUInt16BE(bTagType, 6);
  return bytes;
}

export function controlKey(destination: SplitMac, etherType: number, saps: number): Buffer {
  const bytes = Buffer.alloc(10);
  writeMac(bytes, 0, destination.high, destination.low);
  bytes.writeUInt16BE(etherType, 6);
  bytes.writeUInt16BE(saps, 8);
  return bytes;
}

export interface KernelPort {
  readonly ifindex: number;
  readonly mtu: number;
  readonly isid: number;
  readonly slot: number;
  readonly onward: number;
  readonly backbone: boolean;
  readonly superframes: boolean;
  readonly shared: boolean;
  readonly bridged: boolean;
}

export const NO_PORT = Buffer.alloc(20);

export function portValue(port: KernelPort): Buffer {
  const { ifindex, mtu, isid, slot, onward, backbone, superframes, shared, bridged } = port;
  const flags = Number(backbone) | (Number(superframes) << 8) | (Number(shared) << 16) | (Number(bridged) << 24);
  return Buffer.from(Uint32Array.of(ifindex, mtu, isid, slot | (onward << 16), flags).buffer);
}

export const attachmentKey = (port: number, vlan: number): number => (port | (vlan << 16)) >>> 0;

// Entries and stations change by the hundred thousand, so each of these lasts only until the next call.
const scratch = {
  entryKey: Buffer.alloc(8),
  entry: Buffer.alloc(32),
  stationKey: Buffer.alloc(12),
  station: Buffer.alloc(24),
};

export function entryKey(vid: number, { high, low }: SplitMac): Buffer {
  scratch.entryKey.writeUInt16LE(vid, 0);
  writeMac(scratch.entryKey, 2, high, low);
  return scratch.entryKey;
}

export function entryValue(portIn: number, out: readonly number[]): Buffer {
  scratch.entry.writeUInt16LE(portIn, 0);
  scratch.entry.writeUInt16LE(out.length, 2);
  out.forEach((slot, index) => scratch.entry.writeUInt16LE(slot, 4 + 2 * index));
  return scratch.entry;
}

export function stationKey(isid: number, { high, low }: SplitMac): Buffer {
  scratch.stationKey.writeUInt32LE(isid, 0);
  writeMac(scratch.stationKey, 4, high, low);
  return scratch.stationKey;
}

export function stationValue(
  service: number,
  vid: number,
  port: number,
  vlanOrOtherVid: number,
  barred: boolean,
  { bridgeHigh, bridgeLow }: { readonly bridgeHigh: number; readonly bridgeLow: number },
): Buffer {
  const bytes = scratch.station;
  bytes.writeUInt16LE(service, 8);
  bytes.writeUInt16LE(vid, 10);
  bytes.writeUInt16LE(port, 12);
  bytes.writeUInt16LE(vlanOrOtherVid, 14);
  writeMac(bytes, 16, bridgeHigh, bridgeLow);
  bytes.writeUInt16LE(Number(barred), 22);
  return bytes;
}

export const STATION_BYTES = scratch.station.length;

/** A __u64, which loses precision only above 2^53. */
export const readCount = (bytes: Buffer, at = 0): number =>
  bytes.readUInt32LE(at) + 2 ** 32 * bytes.readUInt32LE(at + 4);
