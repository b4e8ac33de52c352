/** The authentication TLV of RFC 5304 and RFC 5310, which signs IS-IS PDUs and our own frames alike. */
import { createHash, createHmac, createSecretKey, timingSafeEqual, type KeyObject } from 'node:crypto';

const SIGNATURE_TLV = 10;
export const CLEAR_PASSWORD = 1;

/** `head` is what precedes the digest: type, length, method and, in RFC 5310, a key ID. */
const ALGORITHMS = {
  'hmac-md5': { hash: 'md5', method: 54, head: 3, blank: Buffer.alloc(16) },
  // RFC 5310 §3.3: the digest's place holds Apad while it is computed.
  'hmac-sha-256': { hash: 'sha256', method: 3, head: 5, blank: Buffer.alloc(32, '878fe1f3', 'hex') },
};
export type Algorithm = keyof typeof ALGORITHMS;

export interface Key {
  /** HMAC-MD5 does not send it. */
  readonly id: number;
  readonly algorithm: Algorithm;
  /** Neither JSON nor a log line can show what a KeyObject holds. */
  readonly secret: KeyObject;
}

export function makeKey(id: number, algorithm: Algorithm, secret: Buffer): Key {
  const { hash, blank } = ALGORITHMS[algorithm];
  // RFC 5310 §3.3 hashes a key that is longer than the digest. Plain HMAC does so only above the block size.
  const isHashed = algorithm !== 'hmac-md5' && secret.length > blank.length;
  return { id, algorithm, secret: createSecretKey(isHashed ? createHash(hash).update(secret).digest() : secret) };
}

export function signatureLength({ algorithm }: Key): number {
  return ALGORITHMS[algorithm].head + ALGORITHMS[algorithm].blank.length;
}

/** What a signature says of itself. */
export interface Claim {
  readonly algorithm: Algorithm | 'clear-text' | 'unknown';
  readonly keyId?: number;
}

/** Takes the TLV's value. */
export function claimOf(value: Buffer): Claim {
  const is = (algorithm: Algorithm): boolean => {
    const { method, head, blank } = ALGORITHMS[algorithm];
    return value[0] === method && 2 + value.length === head + blank.length;
  };
  if (is('hmac-sha-256')) return { algorithm: 'hmac-sha-256', keyId: value.readUInt16BE(1) };
  return { algorithm: is('hmac-md5') ? 'hmac-md5' : value[0] === CLEAR_PASSWORD ? 'clear-text' : 'unknown' };
}

export const formatClaim = ({ algorithm, keyId }: Claim): string =>
  keyId === undefined ? algorithm : `${algorithm} key ${keyId}`;

/** `at` is where the TLV begins. */
function digestOf(message: Buffer, at: number, key: Key): Buffer {
  const { hash, head, blank } = ALGORITHMS[key.algorithm];
  const hmac = createHmac(hash, key.secret).update(message.subarray(0, at + head));
  hmac.update(blank).update(message.subarray(at + head + blank.length));
  return hmac.digest();
}

/** Writes the TLV into the `signatureLength` bytes that the message has free at `at`. */
export function writeSignature(message: Buffer, at: number, key: Key): void {
  const { method, head } = ALGORITHMS[key.algorithm];
  message.set([SIGNATURE_TLV, signatureLength(key) - 2, method, key.id >> 8, key.id & 0xff].slice(0, head), at);
  message.set(digestOf(message, at, key), at + head);
}

/** Why a message is not authentic. */
export type Flaw =
  | { readonly kind: 'unsigned' | 'purge-with-body' }
  | { readonly kind: 'no-such-key' | 'wrong-digest'; readonly claim: Claim };

/** The value of the signature at `at`, if a whole one stands there. */
export function signatureAt(message: Buffer, at: number): Buffer | undefined {
  const end = at + 2 + message[at + 1];
  return message[at] === SIGNATURE_TLV && end <= message.length ? message.subarray(at + 2, end) : undefined;
}

/** Undefined if one of the keys made the signature at `at`. */
export function flawOf(message: Buffer, at: number, keys: readonly Key[]): Flaw | undefined {
  const value = signatureAt(message, at);
  if (value === undefined) return { kind: 'unsigned' };
  const claim = claimOf(value);
  const candidates = keys.filter(({ algorithm, id }) => algorithm === claim.algorithm && (claim.keyId ?? id) === id);
  if (candidates.length === 0) return { kind: 'no-such-key', claim };
  const theirs = value.subarray(-ALGORITHMS[candidates[0].algorithm].blank.length);
  const isRight = candidates.some((key) => timingSafeEqual(digestOf(message, at, key), theirs));
  return isRight ? undefined : { kind: 'wrong-digest', claim };
}
