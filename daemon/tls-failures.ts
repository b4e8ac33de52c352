/** Why a client's TLS handshake failed, in an operator's words. */

const UNTRUSTED = new Set([
  'DEPTH_ZERO_SELF_SIGNED_CERT',
  'SELF_SIGNED_CERT_IN_CHAIN',
  'UNABLE_TO_GET_ISSUER_CERT',
  'UNABLE_TO_GET_ISSUER_CERT_LOCALLY',
  'UNABLE_TO_VERIFY_LEAF_SIGNATURE',
  'CERT_SIGNATURE_FAILURE',
]);

type Failure = NodeJS.ErrnoException & { host?: string; cert?: { subjectaltname?: string } };

/** Undefined if TLS was not the cause. */
export function explainTls({ code = '', message, host, cert }: Failure, place: string): string | undefined {
  const subject = `The certificate of ${place}`;
  if (UNTRUSTED.has(code)) {
    return (
      `${subject} is not trusted (${message.split(';')[0]}). Give --ca-file or $SPBD_CA_FILE the certificate of the ` +
      "authority that signed it, or the bridge's own if it is self-signed."
    );
  }
  if (code === 'CERT_HAS_EXPIRED')
    return `${subject} has expired. Renew it and run "spbd reload" on the bridge, or check this machine's clock.`;
  if (code === 'CERT_NOT_YET_VALID') return `${subject} is not valid yet. Check this machine's clock.`;
  if (code === 'ERR_TLS_CERT_ALTNAME_INVALID') {
    const names = cert?.subjectaltname;
    return names
      ? `${subject} is for ${names}, and not for ${host}. Use one of those in --url, or make one that has this name.`
      : `${subject} is not for ${host}. Make one that has this name as a subjectAltName.`;
  }
  if (/wrong version number|packet length too long/.test(message))
    return `${place} does not speak TLS. Use http://, or give the bridge api.tls.`;
  return undefined;
}
