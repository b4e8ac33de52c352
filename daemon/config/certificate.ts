/** The files that `api.tls` names. No message repeats what the key's file holds. */
import { createPrivateKey, type KeyObject } from 'node:crypto';
import type { SecureContextOptions } from 'node:tls';
import { UsageError } from '../../bridge/errors.ts';
import type { Problem } from '../../bridge/problem.ts';
import { seconds } from '../../forwarding/time.ts';
import { PROCESS_PROBLEMS } from '../problems.ts';
import { certificatesIn, readPem } from './pem.ts';

export interface TlsFiles {
  readonly certFile: string;
  readonly keyFile: string;
}

const LONGEST_NOTICE = seconds(14 * 86_400);
/** Of its lifetime. Tools renew with a third left, so a short-lived certificate is no problem until they have failed. */
const NOTICE_SHARE = 1 / 5;
const RENEW = 'Renew it, and run "spbd reload".';

const inWords = (time: number): string => new Date(time).toISOString().replace('.000', '');

/** A chain and its key, as they were when they were read. */
export class Certificate {
  /** Of the whole chain. */
  readonly fingerprint: string;
  /** When every certificate of the chain is valid, in Unix milliseconds. */
  readonly validFrom: number;
  readonly validTo: number;
  readonly #file: string;
  readonly #options: SecureContextOptions;

  /** Throws a UsageError unless TLS can be served with the pair. Dates are left to `problems`. */
  constructor({ certFile, keyFile }: TlsFiles) {
    const [cert, key] = [readPem(certFile, 'api.tls.cert-file'), readPem(keyFile, 'api.tls.key-file')];
    const chain = certificatesIn(cert, certFile, 'api.tls.cert-file');
    if (!chain[0].checkPrivateKey(privateKeyIn(key, keyFile))) {
      throw new UsageError(
        `api.tls: the key in ${keyFile} does not belong to the first certificate in ${certFile}. ` +
          "Name the key that it was made for, and put the bridge's own certificate first.",
      );
    }
    this.#file = certFile;
    this.#options = { cert, key, minVersion: 'TLSv1.2' };
    this.fingerprint = chain.map(({ fingerprint256 }) => fingerprint256).join();
    this.validFrom = Math.max(...chain.map(({ validFrom }) => Date.parse(validFrom)));
    this.validTo = Math.min(...chain.map(({ validTo }) => Date.parse(validTo)));
    try {
      process.getBuiltinModule('node:tls').createSecureContext(this.#options);
    } catch (error) {
      const { message, reason = message } = error as Error & { reason?: string };
      throw new UsageError(`api.tls: OpenSSL refuses ${certFile}: ${reason}. Make another key and certificate.`);
    }
  }

  /** They hold the key. */
  tlsOptions(): SecureContextOptions {
    return this.#options;
  }

  problems(now = Date.now()): Problem[] {
    const { validFrom, validTo } = this;
    const subject = `The API's certificate, from ${this.#file},`;
    const invalid = PROCESS_PROBLEMS['certificate-invalid'];
    if (now >= validTo) return [invalid(`${subject} expired at ${inWords(validTo)}, so clients refuse it. ${RENEW}`)];
    if (now < validFrom)
      return [invalid(`${subject} is not valid before ${inWords(validFrom)}. Check this machine's clock.`)];
    if (validTo - now > Math.min(LONGEST_NOTICE, NOTICE_SHARE * (validTo - validFrom))) return [];
    return [PROCESS_PROBLEMS['certificate-expiring'](`${subject} expires at ${inWords(validTo)}. ${RENEW}`)];
  }
}

function privateKeyIn(pem: string, path: string): KeyObject {
  const subject = `api.tls.key-file: ${path}`;
  if (/^(-----BEGIN |Proc-Type: 4,)ENCRYPTED/m.test(pem))
    throw new UsageError(`${subject} needs a passphrase. Write it without one, with "openssl pkey".`);
  try {
    return createPrivateKey(pem);
  } catch {
    throw new UsageError(`${subject} holds no private key in PEM form. Name the file that has "BEGIN PRIVATE KEY".`);
  }
}

/** A line like those of `describeDifferences`, for what the file's form does not show. */
export const describeNewCertificate = (before?: Certificate, after?: Certificate): string[] =>
  after && after.fingerprint !== before?.fingerprint
    ? [`~ api: a new certificate, valid until ${inWords(after.validTo)}`]
    : [];
