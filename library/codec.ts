/** `spbd/codec`: bytes to values and back. Every name here is a promise to users; see docs/reference/library.md. */
export { decodeBpdu, encodeBpdu, isBpdu, unwrapBpdu, wrapBpdu, type Bpdu } from '../codec/bpdu.ts';
export type { Packet } from '../codec/capture/format.ts';
export { readCapture } from '../codec/capture/read.ts';
export { dissectFrame, dissectPacket, type FrameReport, type PacketReport } from '../codec/dissect/frame.ts';
export { DecodeError } from '../codec/errors.ts';
export { Frame } from '../codec/frame.ts';
export { IsisAddress, isIsis, unwrapIsis, wrapIsis } from '../codec/isis/framing.ts';
export { lspIdOf, systemIdOf, type LspId } from '../codec/isis/identifiers.ts';
export { decodePdu, encodePdu, lspTlvs, makeLsp } from '../codec/isis/pdu.ts';
export type { Csnp, Hello, LanHello, Lsp, LspContent, Pdu, Psnp } from '../codec/isis/pdu.ts';
export type { Tlv } from '../codec/isis/tlv.ts';
export { parseMac, type Mac } from '../codec/mac.ts';
export { groupAddress, groupSource, PBB_OVERHEAD } from '../codec/pbb.ts';
