import { warnAt, type Plan, type Warning } from '../../bridge/foresight.ts';
import { declareProblems, type Problem } from '../../bridge/problem.ts';
import type { Port } from '../../forwarding/port.ts';
import { boundaryPortsOf } from './config.ts';
import type { RootPort } from './root-port.ts';
import { formatId } from './vector.ts';

export const STP_PROBLEMS = declareProblems({
  'stp-better-root': 'A site has a better root than the fabric, so its port discards.',
  'stp-cut-off': "A port leads to no other bridge of its services, so it does not pose as the fabric's root.",
  'stp-disputed': 'A site forwards without heeding our BPDUs, so its port discards.',
});

export const cutOff = (name: string, port?: Port): Problem =>
  STP_PROBLEMS['stp-cut-off'](
    `${name} leads to no other bridge of its services, so its site is told to prefer any other uplink. ` +
      "Check the backbone links, and the services' other bridges.",
    port,
  );

export function discarding({ port, state, heard }: RootPort): Problem[] {
  if (state === 'better-root') {
    const cause = `${port.name} discards: its site has the root ${formatId(heard!.root)}, which is better than the fabric`;
    return [STP_PROBLEMS['stp-better-root'](`${cause}. Give that bridge a priority of 4096 or more.`, port)];
  }
  if (state !== 'disputed') return [];
  const cause = `${port.name} discards: the site's port forwards, and does not heed our BPDUs`;
  const mend = 'Check the link in that direction, and take any BPDU filter or root guard off that port';
  return [STP_PROBLEMS['stp-disputed'](`${cause}. ${mend}.`, port)];
}

/** What a site will say is in no topology. */
export const foresee = ({ bridges }: Plan): Warning[] =>
  bridges
    .filter(({ config, ends }) => config.ports.length > 0 && ends.length === 0)
    .flatMap((bridge) => [...boundaryPortsOf(bridge.config)].flatMap((name) => warnAt(bridge, cutOff(name))));
