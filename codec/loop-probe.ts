/** The frame that a bridge sends out of a customer port, to see whether it comes back. */
import { MessageCodec, messageKind, type MessageOf } from './own-frames.ts';
import { macAddress, uint } from './schema.ts';

/** A locally administered group address: customers' bridges flood it, and their hosts ignore it. */
export const LOOP_PROBE_ADDRESS = '03:53:42:00:00:01';

/** Its sender knows it by the random `token`. */
const Probe = messageKind(8, 'loop-probe', { bridge: macAddress, token: uint(32) });

/** Goes back out of the port that a probe came in by. It names the bridge that heard the probe, and the service. */
const Echo = messageKind(12, 'loop-echo', { bridge: macAddress, token: uint(32), service: uint(32) });

export type LoopMessage = MessageOf<typeof Probe | typeof Echo>;

export const loopProbeCodec = new MessageCodec([Probe, Echo]);
