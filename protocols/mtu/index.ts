import type { ProtocolModule } from '../../bridge/protocol.ts';
import { EtherType } from '../../codec/ethernet.ts';
import { REPORT_ADDRESS, REPORT_TYPE } from '../../codec/mtu-report.ts';
import { isOwnFrame, typeOfOwnFrame } from '../../codec/own-frames.ts';
import { foreseeMtus } from './foresight.ts';
import { MtuReports } from './reports.ts';

export const mtuReports: ProtocolModule<MtuReports> = {
  name: 'MTU reports',
  frames: [
    {
      ports: ['backbone'],
      destinations: [REPORT_ADDRESS],
      payload: { etherType: EtherType.spbd },
      tagged: false,
      accepts: (frame) => isOwnFrame(frame) && typeOfOwnFrame(frame) === REPORT_TYPE,
    },
  ],
  foresee: foreseeMtus,
  create: (core) => new MtuReports(core),
};
