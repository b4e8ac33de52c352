/** The sound inputs that damage starts from. */
import { dissectFrame } from '../../codec/dissect/frame.ts';
import { Frame } from '../../codec/frame.ts';
import * as isis from '../../codec/isis/index.ts';
import { signOwnFrame } from '../../codec/own-frames.ts';
import { makeKey } from '../../codec/signature.ts';
import { diceOf } from '../support/dice.ts';
import { frames as samples, lldpFrame } from '../codec/samples.ts';
import { BusyNetwork } from './network.ts';

export const KEYS = ['hmac-md5', 'hmac-sha-256'].map((algorithm, id) => makeKey(id, algorithm, Buffer.from('secret')));

let all;

function withSignature({ bytes, protocol, type, tags }, key) {
  if (tags.length > 0) return undefined;
  if (protocol === 'spbd') return signOwnFrame(Frame.of(bytes), key);
  if (protocol !== 'isis') return undefined;
  const pdu = isis.unwrapIsis(Frame.of(bytes));
  const signed = type === 'lsp' ? isis.signLsp(isis.decodePdu(pdu), key).bytes : isis.signPdu(pdu, key);
  return isis.wrapIsis(signed, isis.IsisAddress.allSystems, '02:00:00:00:00:01');
}

/** The samples, which hold every TLV, and a few of each kind of frame that busy bridges send; then the same, signed. */
function gather() {
  const sent = ['spbv', 'fastpath-trees'].flatMap((mode) =>
    [...new BusyNetwork(diceOf(1), mode).seen.values()].flatMap((kind) => kind.slice(-2).map(({ bytes }) => bytes)),
  );
  const plain = [...samples, lldpFrame, ...sent].map((bytes) => ({ ...dissectFrame(Frame.of(bytes)), bytes }));
  const signed = plain.flatMap((each, index) => {
    const frame = withSignature(each, KEYS[index % 2]);
    return frame ? { protocol: each.protocol, bytes: frame.view(), isSigned: true } : [];
  });
  return [...plain, ...signed];
}

const select = (wanted) => (all ??= gather()).filter(wanted).map(({ bytes }) => bytes);

export const soundFrames = (protocol) => select((each) => protocol === undefined || each.protocol === protocol);
export const signedFrames = () => select((each) => each.isSigned);
