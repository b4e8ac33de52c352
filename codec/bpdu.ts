/** Spanning tree BPDUs of every version (802.1Q clause 14). */
import { DecodeError, readable } from './errors.ts';
import type { Frame } from './frame.ts';
import { llcPayload, llcPayloadAt, wrapLlc } from './llc.ts';
import type { Mac } from './mac.ts';
import { Mcid } from './mcid.ts';
import {
  encode,
  flag,
  macAddress,
  mapped,
  paddedFlag,
  Reader,
  repeated,
  sized,
  struct,
  text,
  uint,
  type ValueOf,
} from './schema.ts';

export const BRIDGE_GROUP_ADDRESS: Mac = '01:80:c2:00:00:00';

export const BpduFlag = {
  topologyChange: 0x01,
  proposal: 0x02,
  learning: 0x10,
  forwarding: 0x20,
  agreement: 0x40,
  /** In a configuration BPDU only. In an MSTI record this bit is the Master flag. */
  topologyChangeAck: 0x80,
  /**
   * The same bit in an RST or MST BPDU, which 802.1Q leaves unused: the change has moved no encapsulator of its site.
   */
  snoop: 0x80,
} as const;

export const BPDU_SAP = 0x42;
export const BpduType = { configuration: 0x00, rapid: 0x02, tcn: 0x80 } as const;
const PORT_ROLES = ['master', 'alternate', 'root', 'designated'] as const;

/** `priority` is the whole first word, with the system ID extension in its low 12 bits. */
const bridgeId = struct({ priority: uint(16), address: macAddress });
const seconds = mapped(
  uint(16),
  (ticks) => ticks / 256,
  (value) => Math.round(value * 256),
);

const Header = struct({ protocol: uint(16), version: uint(8), type: uint(8) });

/** From version 3 on, `rootCost` is the external cost and `bridge` is the regional root. */
const Configuration = struct({
  flags: uint(8),
  root: bridgeId,
  rootCost: uint(32),
  bridge: bridgeId,
  portId: uint(16),
  messageAge: seconds,
  maxAge: seconds,
  helloTime: seconds,
  forwardDelay: seconds,
});

const MstiRecord = struct({
  flags: uint(8),
  regionalRoot: bridgeId,
  internalCost: uint(32),
  bridgePriority: uint(4, { reservedAfter: 4 }),
  portPriority: uint(4, { reservedAfter: 4 }),
  remainingHops: uint(8),
});

const MstPart = sized(
  struct({
    mcid: Mcid,
    internalCost: uint(32),
    bridge: bridgeId,
    remainingHops: uint(8),
    instances: repeated(MstiRecord),
  }),
  uint(16),
);

/** The two numbers sit the other way round from those in a hello's SPB-Digest. */
const SptPart = sized(
  struct({
    auxiliaryMcid: Mcid,
    restrictedRole: paddedFlag({ reservedBefore: 2 }),
    valid: flag,
    discardedNumber: uint(2),
    agreementNumber: uint(2, { reservedAfter: 8 }),
    digest: text('hex'),
  }),
  uint(16),
);

export interface ConfigurationBpdu extends ValueOf<typeof Configuration> {
  type: 'configuration' | 'rst' | 'mst' | 'spt';
  version: number;
  mst?: ValueOf<typeof MstPart>;
  spt?: ValueOf<typeof SptPart>;
}

export type Bpdu = { type: 'tcn'; version: number } | ConfigurationBpdu;

export function portRole(flags: number): (typeof PORT_ROLES)[number] {
  return PORT_ROLES[(flags >> 2) & 3];
}

/** Whether a BPDU announces a change, in any of its trees. */
export function hasTopologyChange(bpdu: Bpdu): boolean {
  if (bpdu.type === 'tcn') return true;
  return [bpdu, ...(bpdu.mst?.instances ?? [])].some(({ flags }) => (flags & BpduFlag.topologyChange) !== 0);
}

export function decodeBpdu(bytes: Buffer): Bpdu {
  const reader = new Reader(bytes);
  const header = readable(() => Header.read(reader));
  if (!header) throw new DecodeError('BPDU is cut short');
  const { protocol, version, type } = header;
  if (protocol !== 0) throw new DecodeError(`BPDU protocol identifier is ${protocol}, not 0`);
  if (type === BpduType.tcn) return { type: 'tcn', version };
  if (type !== BpduType.configuration && type !== BpduType.rapid) throw new DecodeError(`unknown BPDU type ${type}`);

  const fields = readable(() => Configuration.read(reader));
  if (!fields) throw new DecodeError('BPDU is cut short');
  if (type === BpduType.configuration) return { type: 'configuration', version, ...fields };

  // Each version extends the one before, and a BPDU whose extension is ill-formed counts as that earlier version.
  const version1Length = readable(() => uint(8).read(reader));
  const mst = version >= 3 && version1Length === 0 ? readable(() => MstPart.read(reader)) : undefined;
  if (!mst) return { type: 'rst', version, ...fields };
  const spt = version >= 4 ? readable(() => SptPart.read(reader)) : undefined;
  return spt ? { type: 'spt', version, ...fields, mst, spt } : { type: 'mst', version, ...fields, mst };
}

export function encodeBpdu(bpdu: Bpdu): Buffer {
  const header = (type: number): Buffer => encode(Header, { protocol: 0, version: bpdu.version, type });
  if (bpdu.type === 'tcn') return header(BpduType.tcn);
  const fields = encode(Configuration, bpdu);
  if (bpdu.type === 'configuration') return Buffer.concat([header(BpduType.configuration), fields]);
  const version1Length = Buffer.of(0);
  const parts = [header(BpduType.rapid), fields, version1Length];
  if (bpdu.mst) parts.push(encode(MstPart, bpdu.mst));
  if (bpdu.spt) parts.push(encode(SptPart, bpdu.spt));
  return Buffer.concat(parts);
}

/** Whether a frame holds a BPDU, untagged or behind one tag, whatever its destination. Allocates nothing. */
export function isBpdu(frame: Frame): boolean {
  return llcPayloadAt(frame, BPDU_SAP) >= 0;
}

/** The BPDU in a frame, not copied. */
export function unwrapBpdu(frame: Frame): Buffer {
  const at = llcPayloadAt(frame, BPDU_SAP);
  if (at < 0) throw new DecodeError('not a BPDU');
  return llcPayload(frame, at);
}

export function wrapBpdu(bpdu: Uint8Array, source: Mac, destination = BRIDGE_GROUP_ADDRESS): Frame {
  return wrapLlc(bpdu, BPDU_SAP, destination, source);
}
