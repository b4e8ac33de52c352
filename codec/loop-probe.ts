/** The frame that a bridge sends out of a customer port, to see whether it comes back. */
import { MessageCodec, messageKind } from './own-frames.ts';
import { macAddress, uint } from './schema.ts';

/** A locally administered group address: customers' bridges flood it, and their hosts ignore it. */
export const LOOP_PROBE_ADDRESS = '03:53:42:00:00:01';

/** Only its sender reads it, and knows it by the random `token`. */
const Probe = messageKind(8, 'loop-probe', { bridge: macAddress, token: uint(32) });

export const loopProbeCodec = new MessageCodec([Probe]);
