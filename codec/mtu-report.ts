/** The frame by which neighbors compare their MTUs. */
import { NEAREST_BRIDGE } from './lldp.ts';
import { MessageCodec, messageKind, type MessageOf } from './own-frames.ts';
import { macAddress, repeated, struct, uint, type ValueOf } from './schema.ts';

export const REPORT_ADDRESS = NEAREST_BRIDGE;
export const REPORT_TYPE = 13;

/** A service with jumbo frames that may take the link. `toward` is its peer on a static VLAN, and otherwise zero. */
const Claim = struct({
  isid: uint(24),
  vid: uint(12, { reservedBefore: 4 }),
  mtu: uint(16),
  toward: macAddress,
  hops: uint(8),
});
export type Claim = ValueOf<typeof Claim>;

const Report = messageKind(REPORT_TYPE, 'mtu-report', { bridge: macAddress, mtu: uint(16), claims: repeated(Claim) });
export type MtuReport = MessageOf<typeof Report>;

export const mtuReportCodec = new MessageCodec([Report]);
