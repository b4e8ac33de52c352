/** Connectivity fault management (802.1ag): loopback and linktrace, for `spbd ping` and `spbd traceroute`. */
import type { ProtocolModule } from '../../bridge/protocol.ts';
import { MaintenanceEndPoint } from './maintenance-point.ts';

export const cfm: ProtocolModule<MaintenanceEndPoint> = {
  name: 'CFM',
  create: (core) => new MaintenanceEndPoint(core),
};
