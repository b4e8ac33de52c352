import { isDeepStrictEqual } from 'node:util';
import { readable } from '../codec/errors.ts';
import { orderCodec } from '../codec/fastpath/order.ts';
import type { Frame } from '../codec/frame.ts';
import {
  encodePdu,
  flawOfLsp,
  flawOfPdu,
  signLsp,
  signPdu,
  unwrapIsis,
  type Lsp,
  type Pdu,
} from '../codec/isis/index.ts';
import type { Mac } from '../codec/mac.ts';
import { flawOfOwnFrame, isFastpathFrame, signOwnFrame } from '../codec/own-frames.ts';
import { flawOf, formatClaim, signatureLength, writeSignature, type Flaw, type Key } from '../codec/signature.ts';
import type { Port } from '../forwarding/port.ts';
import { seconds, type Instant } from '../forwarding/time.ts';
import type { Config } from './config/types.ts';

/** Three of the usual ten-second hellos of other systems. */
const REMEMBERED = seconds(30);

/** In the order in which their failures are told. A peer may have a different key for each of the first three. */
const SUBJECTS = ['hello', 'LSP', 'SNP', 'Fastpath frame', 'adoption frame'] as const;
type Subject = (typeof SUBJECTS)[number];

export interface Failure {
  readonly problem: string;
  /** Who a hello claims to be from. Nothing vouches for it, so it is only ever shown. */
  readonly speaker: Mac | undefined;
  readonly protocol: 'isis' | 'fastpath';
  /** The first and the latest of a run of failures. */
  readonly since: Instant;
  readonly at: Instant;
}

interface AuthenticatorOwner {
  readonly config: Keys;
  report(at: Instant, level: 'warn', kind: string, message: string, port: string): void;
}

type Keys = Pick<Config, 'authentication' | 'secrets'>;

const sendKeyOf = ({ authentication, secrets }: Keys): Key | undefined =>
  secrets.find(({ id }) => id === authentication.sendKey);

export const hasSameKeys = (one: Keys, other: Keys): boolean =>
  isDeepStrictEqual([one.authentication, one.secrets], [other.authentication, other.secrets]);

const isEnforced = ({ authentication }: Keys): boolean =>
  authentication.enforce !== false && authentication.keys.length > 0;

/** Some systems sign their hellos alone. Our own frames come from spbd, which signs all, so they are never let off. */
const checksHellosOnly = ({ authentication }: Keys): boolean => authentication.enforce === 'hellos';

const HELLOS_ONLY_MEND = '. If some system signs only its hellos, give every bridge "enforce: hellos"';

function explain(what: string, flaw: Flaw, ours: Keys): string {
  const outcome = isEnforced(ours) ? 'authentication failed' : 'authentication would fail, were it enforced';
  const keys = ours.secrets.map(({ id, algorithm }) => formatClaim({ algorithm, keyId: id })).join(', ');
  switch (flaw.kind) {
    case 'unsigned':
      return `${outcome}: ${what} is not signed, and we have ${keys}`;
    case 'no-such-key':
      return `${outcome}: ${what} has ${formatClaim(flaw.claim)} authentication, and we have ${keys}`;
    case 'wrong-digest':
      return `${outcome}: ${what} is signed with ${formatClaim(flaw.claim)}, but with another secret than ours`;
    case 'purge-with-body':
      return `${outcome}: ${what} is a purge that still has its body`;
  }
}

/** Why `one` would refuse this hello, once `other` has signed it. */
export function foreseeFailure(one: Keys, other: Keys, hello: Pdu): string | undefined {
  if (!isEnforced(one)) return undefined;
  const key = sendKeyOf(other);
  const flaw: Flaw | undefined = key ? flawOfPdu(signPdu(encodePdu(hello), key), one.secrets) : { kind: 'unsigned' };
  return flaw && explain('its hello', flaw, one);
}

/** Why `one` would refuse the Fastpath frames that `other` signs. */
export function foreseeOwnFailure(one: Keys, other: Keys): string | undefined {
  if (!isEnforced(one)) return undefined;
  const key = sendKeyOf(other);
  if (key === undefined) return explain('its Fastpath frame', { kind: 'unsigned' }, one);
  const signature = Buffer.alloc(signatureLength(key));
  writeSignature(signature, 0, key);
  const flaw = flawOf(signature, 0, one.secrets);
  return flaw && explain('its Fastpath frame', flaw, one);
}

/** How a change of keys could cost us our neighbors. Which keys they hold, and whether they enforce them, is not known. */
export function foreseeKeyChange(present: Keys, next: Keys, isFailing: boolean): string[] {
  const causes: string[] = [];
  const [before, after] = [sendKeyOf(present), sendKeyOf(next)];
  if (before !== undefined && after === undefined) {
    causes.push('we would sign nothing, so any bridge that enforces authentication would refuse us');
  } else if (before !== undefined && !isDeepStrictEqual(before, after)) {
    causes.push(
      `we would sign with key ${after!.id}, so any bridge that enforces authentication without it would refuse us`,
    );
  }
  if (!isEnforced(next)) return causes;
  const gone = present.secrets.filter((key) => !next.secrets.some((each) => isDeepStrictEqual(each, key)));
  if (gone.length > 0) causes.push(`we would refuse any bridge that still signs with the old key ${gone[0].id}`);
  if (!isEnforced(present) && (present.secrets.length === 0 || isFailing))
    causes.push('we would refuse any bridge that does not sign with one of our keys');
  return causes;
}

/**
 * Signs the control frames that a bridge sends, and stands before all that it receives. A frame that fails changes
 * nothing but a counter and what the operator is told.
 */
export class Authenticator {
  private failures = new WeakMap<Port, Map<Subject, Failure>>();

  constructor(private readonly core: AuthenticatorOwner) {}

  get sendKey(): Key | undefined {
    return sendKeyOf(this.core.config);
  }

  /** The bytes that signing adds. */
  get overhead(): number {
    const key = this.sendKey;
    return key === undefined ? 0 : signatureLength(key);
  }

  /** For a hello or an SNP. */
  signPdu(pdu: Buffer): Buffer {
    const key = this.sendKey;
    return key === undefined ? pdu : signPdu(pdu, key);
  }

  signLsp(lsp: Lsp): Lsp {
    const key = this.sendKey;
    return key === undefined ? lsp : signLsp(lsp, key);
  }

  signOwnFrame(frame: Frame): Frame {
    const key = this.sendKey;
    return key === undefined ? frame : signOwnFrame(frame, key);
  }

  admitsPdu(port: Port, pdu: Pdu, frame: Frame, now: Instant): boolean {
    const { authentication, secrets } = this.core.config;
    if (authentication.keys.length === 0) return true;
    const isHello = pdu.type === 'hello' || pdu.type === 'lan-hello';
    if (!isHello && checksHellosOnly(this.core.config)) return true;
    const subject = isHello ? 'hello' : pdu.type === 'lsp' ? 'LSP' : 'SNP';
    const flaw = pdu.type === 'lsp' ? flawOfLsp(pdu, secrets) : flawOfPdu(unwrapIsis(frame), secrets);
    if (flaw === undefined) return this.pass(port, subject);
    const problem = explain(pdu.type === 'lsp' ? `LSP ${pdu.lspId}` : `its ${subject}`, flaw, this.core.config);
    return this.fail(port, subject, {
      problem: !isHello && flaw.kind === 'unsigned' ? problem + HELLOS_ONLY_MEND : problem,
      speaker: isHello ? pdu.systemId : undefined,
      protocol: 'isis',
      at: now,
    });
  }

  admitsOwnFrame(port: Port, frame: Frame, now: Instant): boolean {
    const { authentication, secrets } = this.core.config;
    if (authentication.keys.length === 0) return true;
    const subject = isFastpathFrame(frame) ? 'Fastpath frame' : 'adoption frame';
    const flaw = flawOfOwnFrame(frame, secrets);
    if (flaw === undefined) return this.pass(port, subject);
    const problem = explain(`its ${subject}`, flaw, this.core.config);
    const speaker = readable(() => orderCodec.decode(frame))?.systemId;
    return this.fail(port, subject, { problem, speaker, protocol: 'fastpath', at: now });
  }

  /** For a frame of ours that only ever goes beside hellos, whose failures tell the operator all there is to tell. */
  admitsQuietly(port: Port, frame: Frame): boolean {
    const { config } = this.core;
    if (!isEnforced(config) || flawOfOwnFrame(frame, config.secrets) === undefined) return true;
    port.countDrop('authentication');
    return false;
  }

  /** Whether an LSP that we hold would be admitted now. */
  stillAdmits(lsp: Pick<Lsp, 'bytes' | 'lifetime'>): boolean {
    const { config } = this.core;
    return !isEnforced(config) || checksHellosOnly(config) || flawOfLsp(lsp, config.secrets) === undefined;
  }

  failureOn(port: Port, now: Instant): Failure | undefined {
    const failures = port.up ? this.failures.get(port) : undefined;
    return SUBJECTS.map((subject) => failures?.get(subject)).find((each) => each && now - each.at < REMEMBERED);
  }

  /** What failed under other keys says nothing of these. */
  forgetFailures(): void {
    this.failures = new WeakMap();
  }

  private pass(port: Port, subject: Subject): true {
    this.failures.get(port)?.delete(subject);
    return true;
  }

  /** Returns whether the frame is admitted all the same. */
  private fail(port: Port, subject: Subject, failure: Omit<Failure, 'since'>): boolean {
    const failures = this.failures.get(port) ?? new Map<Subject, Failure>();
    const former = failures.get(subject);
    const isNews = former === undefined || failure.at - former.at >= REMEMBERED;
    this.failures.set(port, failures.set(subject, { ...failure, since: isNews ? failure.at : former.since }));
    const message = `${failure.speaker ?? 'The neighbor'}: ${failure.problem}`;
    if (isNews) this.core.report(failure.at, 'warn', 'authentication-failed', message, port.name);
    if (!isEnforced(this.core.config)) return true;
    port.countDrop('authentication');
    return false;
  }
}
