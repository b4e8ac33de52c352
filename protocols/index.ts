/** Every protocol of a bridge. They are called in this order. */
import type { ProtocolModule } from '../bridge/protocol.ts';
import { cfm } from './cfm/index.ts';
import { continuity } from './continuity/index.ts';
import { fastpath } from './fastpath/index.ts';
import { guests } from './guests/index.ts';
import { hostInterfaces } from './host-interface/index.ts';
import { lacp } from './lacp/index.ts';
import { lldp } from './lldp/index.ts';
import { loopGuard } from './loop-guard/index.ts';
import { mtuReports } from './mtu/index.ts';
import { spb } from './spb/index.ts';
import { staticPaths } from './static/index.ts';
import { stp } from './stp/index.ts';
import { superframes } from './superframes/index.ts';
import { tcn } from './tcn/index.ts';

export const PROTOCOLS: readonly ProtocolModule[] = [
  hostInterfaces,
  guests,
  spb,
  staticPaths,
  fastpath,
  cfm,
  loopGuard,
  tcn,
  stp,
  lldp,
  superframes,
  mtuReports,
  continuity,
  lacp,
];
