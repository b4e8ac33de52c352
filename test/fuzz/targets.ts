/**
 * A target takes the dice of one round. Its `next` makes an input, and `check` throws if the product mishandles it, or
 * else tells whether it was accepted. `share` is its part of a run, and `round` the inputs that one seed gives.
 */
import { bridges } from './bridges.ts';
import { captures, imports, yaml } from './files.ts';
import { anyFrames, bpdus, cfm, lldp, ownFrames, pdus } from './frames.ts';
import { offloads } from './offloads.ts';
import { signatures } from './signatures.ts';

export const TARGETS = {
  pdus: { start: pdus, share: 0.2, round: 2000 },
  'own-frames': { start: ownFrames, share: 0.15, round: 2000 },
  signatures: { start: signatures, share: 0.1, round: 2000 },
  bpdus: { start: bpdus, share: 0.1, round: 2000 },
  cfm: { start: cfm, share: 0.1, round: 2000 },
  lldp: { start: lldp, share: 0.05, round: 2000 },
  'any-frames': { start: anyFrames, share: 0.1, round: 2000 },
  offloads: { start: offloads, share: 0.15, round: 2000 },
  captures: { start: captures, share: 0.048, round: 1000 },
  yaml: { start: yaml, share: 0.002, round: 200 },
  imports: { start: imports, share: 0.002, round: 100 },
  bridges: { start: bridges, share: 0.05, round: 2000 },
};
