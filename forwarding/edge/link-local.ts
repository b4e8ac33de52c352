/** The frames that belong to one link, and those of them that a customer port may tunnel. */
import { hasBpduAddress } from '../../codec/bpdu-glance.ts';
import { EtherType, isTagType, TAG_LENGTH } from '../../codec/ethernet.ts';
import type { Frame } from '../../codec/frame.ts';
import { SLOW_PROTOCOLS } from '../../codec/lacp.ts';
import { isMoveNotice } from '../../codec/move-notice.ts';
import type { DropReason } from '../drops.ts';

export const LINK_PROTOCOLS = ['lacp', 'lldp', 'dot1x'] as const;
export type LinkProtocol = (typeof LINK_PROTOCOLS)[number];

const MAC_CONTROL = 0x8808;
const EAPOL = 0x888e;
const RESERVED_PREFIX = 0x0180c200;

/**
 * The reserved addresses that a provider bridge keeps to one link: 01:80:C2:00:00:01 to 0A (pause, LACP, 802.1X and
 * the provider's own spanning tree) and 0E (the nearest bridge). The customer's BPDUs, to 00, cross the service.
 * PAUSE may also be sent to a station's own address.
 */
export function isLinkLocal(frame: Frame): boolean {
  if (frame.i32(0) !== RESERVED_PREFIX) return frame.u16(12) === MAC_CONTROL;
  const last = frame.u16(4);
  return (last >= 0x01 && last <= 0x0a) || last === 0x0e || frame.u16(12) === MAC_CONTROL;
}

/** Of a frame that `isLinkLocal`. Address and type must both fit, so that nothing else passes under a protocol's name. */
function protocolOf(frame: Frame): LinkProtocol | undefined {
  let at = 12;
  while (at + 2 < frame.length && isTagType(frame.u16(at))) at += TAG_LENGTH;
  if (at + 2 >= frame.length) return undefined;
  const [last, type, subtype] = [frame.u16(4), frame.u16(at), frame.u8(at + 2)];
  // LACP and its marker protocol. The other slow protocols, such as link OAM, speak of the cable itself.
  if (last === 0x02) return type === SLOW_PROTOCOLS && (subtype === 1 || subtype === 2) ? 'lacp' : undefined;
  if (last !== 0x03 && last !== 0x0e) return undefined;
  return type === EtherType.lldp ? 'lldp' : type === EAPOL ? 'dot1x' : undefined;
}

/** Whether the frame may not pass, in either direction, an attachment that tunnels these protocols. */
export function staysOnLink(frame: Frame, tunnel: readonly LinkProtocol[] | undefined): boolean {
  if (!isLinkLocal(frame)) return false;
  const protocol = protocolOf(frame);
  return protocol === undefined || tunnel?.includes(protocol) !== true;
}

/** Whether the frame is a BPDU that may not pass, in either direction, an attachment with this `stp`. */
export const endsAtBoundary = (frame: Frame, stp: string | undefined): boolean =>
  hasBpduAddress(frame) && (stp === 'root' || isMoveNotice(frame));

/** Why a flood from the backbone has gone nowhere. */
export const whyUnwanted = (frame: Frame): DropReason =>
  isLinkLocal(frame) || isMoveNotice(frame) ? 'link-local' : 'no-receiver';
