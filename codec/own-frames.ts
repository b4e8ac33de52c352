/** The envelope of the control frames that no standard defines. docs/reference/frames.md has it byte by byte. */
import { DecodeError } from './errors.ts';
import { ETHERNET_HEADER, EtherType, isTagType, MIN_FRAME, TAG_LENGTH } from './ethernet.ts';
import { Frame } from './frame.ts';
import { writeMac, type Mac } from './mac.ts';
import { decode, encode, Reader, struct, uint, type Field, type Layout, type Struct } from './schema.ts';
import { claimOf, flawOf, signatureAt, signatureLength, writeSignature } from './signature.ts';
import type { Claim, Flaw, Key } from './signature.ts';

/** "SPBD". Anyone may use the experimental ethertype, so it does not prove that a frame is ours. */
const MAGIC = 0x53504244;
const VERSION = 1;

const Envelope = struct({ magic: uint(32), version: uint(8), code: uint(8), length: uint(16) });
const ENVELOPE_LENGTH = 8;

/** A kind of message: its name, its number on the wire, and its body. */
export interface MessageKind<Type extends string, Body> {
  readonly type: Type;
  readonly code: number;
  readonly body: Field<Body>;
}

export type MessageOf<Kind> = Kind extends MessageKind<infer Type, infer Body> ? { readonly type: Type } & Body : never;

export function messageKind<Type extends string, L extends Layout>(
  code: number,
  type: Type,
  layout: L,
): MessageKind<Type, Struct<L>> {
  return { type, code, body: struct(layout) };
}

const envelopeAt = (frame: Frame): number => ETHERNET_HEADER + (isTagType(frame.u16(12)) ? TAG_LENGTH : 0);

/** Whether a frame is one of ours, untagged or behind one tag. Allocates nothing. */
export function isOwnFrame(frame: Frame): boolean {
  const at = envelopeAt(frame);
  return frame.length >= at + ENVELOPE_LENGTH && frame.u16(at - 2) === EtherType.spbd && frame.i32(at) === MAGIC;
}

/** Of a frame that `isOwnFrame`. */
export const typeOfOwnFrame = (frame: Frame): number => frame.u8(envelopeAt(frame) + 5);

/** Of a frame that `isOwnFrame`. Types from 16 are Fastpath's. */
export const isFastpathFrame = (frame: Frame): boolean => typeOfOwnFrame(frame) >= 16;

/** What a signature covers: the envelope, the body, and the signature itself, which begins at `at`. */
function signedPart(frame: Frame): { message: Buffer; at: number } {
  const start = envelopeAt(frame);
  const rest = frame.view().subarray(start);
  const at = ENVELOPE_LENGTH + frame.u16(start + ENVELOPE_LENGTH - 2);
  return { message: rest.subarray(0, at + 2 + (rest[at + 1] ?? 0)), at };
}

/** Copies a frame that `encode` made, and adds a signature after its body. */
export function signOwnFrame(frame: Frame, key: Key): Frame {
  const { at } = signedPart(frame);
  const end = ETHERNET_HEADER + at + signatureLength(key);
  const signed = Frame.of(Buffer.concat([frame.view()], Math.max(MIN_FRAME, end)));
  writeSignature(signed.view().subarray(ETHERNET_HEADER, end), at, key);
  return signed;
}

/** Of a frame that `isOwnFrame`. */
export function flawOfOwnFrame(frame: Frame, keys: readonly Key[]): Flaw | undefined {
  const { message, at } = signedPart(frame);
  return flawOf(message, at, keys);
}

/** Of a frame that `isOwnFrame`. Undefined if it is not signed. */
export function claimOfOwnFrame(frame: Frame): Claim | undefined {
  const { message, at } = signedPart(frame);
  const value = signatureAt(message, at);
  return value && claimOf(value);
}

/** Reads and writes the messages of one protocol. */
export class MessageCodec<Kind extends MessageKind<string, object>> {
  constructor(private readonly kinds: readonly Kind[]) {}

  /** Takes a frame that `isOwnFrame`. Undefined for another protocol's message. Bytes after the body are passed over. */
  decode(frame: Frame): MessageOf<Kind> | undefined {
    const reader = new Reader(frame.bytes, frame.start + envelopeAt(frame), frame.end);
    const { version, code, length } = Envelope.read(reader);
    if (version !== VERSION) throw new DecodeError(`has version ${version}, and we know ${VERSION}`);
    const kind = this.kinds.find((each) => each.code === code);
    if (kind === undefined) return undefined;
    const body = decode(kind.body, frame.bytes.subarray(reader.take(length), reader.at));
    return { type: kind.type, ...body } as MessageOf<Kind>;
  }

  /** An untagged frame, with headroom. */
  encode(message: MessageOf<Kind>, destination: Mac, source: Mac): Frame {
    const { code, body: field } = this.kinds.find((each) => each.type === message.type)!;
    const body = encode(field, message);
    const bytes = Buffer.alloc(Math.max(MIN_FRAME, ETHERNET_HEADER + ENVELOPE_LENGTH + body.length));
    writeMac(bytes, 0, destination);
    writeMac(bytes, 6, source);
    bytes.writeUInt16BE(EtherType.spbd, 12);
    bytes.set(encode(Envelope, { magic: MAGIC, version: VERSION, code, length: body.length }), ETHERNET_HEADER);
    bytes.set(body, ETHERNET_HEADER + ENVELOPE_LENGTH);
    return Frame.of(bytes);
  }
}
