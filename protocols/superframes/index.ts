import type { ProtocolModule } from '../../bridge/protocol.ts';
import { EtherType } from '../../codec/ethernet.ts';
import { isOwnFrame, typeOfOwnFrame } from '../../codec/own-frames.ts';
import { OFFER_ADDRESS, OFFER_TYPE } from '../../codec/superframes.ts';
import { superframesKeys } from './config.ts';
import { Superframes } from './superframes.ts';

export const superframes: ProtocolModule<Superframes> = {
  name: 'superframes',
  config: superframesKeys,
  frames: [
    {
      ports: ['backbone'],
      destinations: [OFFER_ADDRESS],
      payload: { etherType: EtherType.spbd },
      tagged: false,
      accepts: (frame) => isOwnFrame(frame) && typeOfOwnFrame(frame) === OFFER_TYPE,
    },
  ],
  create: (core) => new Superframes(core),
};
