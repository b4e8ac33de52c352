import { warnAt, type Plan, type Warning } from '../../../bridge/foresight.ts';
import { declareProblems, type Problem } from '../../../bridge/problem.ts';
import { holds } from '../../../forwarding/edge/selector.ts';
import type { Port } from '../../../forwarding/port.ts';
import type { Instant } from '../../../forwarding/time.ts';
import { MOST_CLIENTS } from './clients.ts';
import { vidFor, type IsidSet } from './config.ts';
import { inWords, type ServedPort } from './server.ts';
import { indexOf } from './verdicts.ts';

export const ATTACH_PROBLEMS = declareProblems({
  'attachment-refused': 'An Auto Attach client asks for something that its port does not grant.',
  'attachment-ignored': "An Auto Attach client's requests are not read: it lacks the key, or the port has too many.",
});

const MOST_TOLD = 3;

export function problemsOf({ verdicts, clients, config }: ServedPort, port: Port, now: Instant): Problem[] {
  const refusals = verdicts.filter(({ state }) => state === 'refused').slice(0, MOST_TOLD);
  const causes = {
    unauthentic: `are not signed with the key in ${config.keyFile}. Give the client that key. Open vSwitch cannot sign.`,
    crowded: `come from more than ${MOST_CLIENTS} clients. Look for a hub or a switch that relays LLDP.`,
  };
  const ignored = (['unauthentic', 'crowded'] as const).filter(
    (cause) => clients.hasLatelyIgnored(cause, now) && (cause === 'crowded' || config.keyFile !== undefined),
  );
  return [
    ...refusals.map((verdict) =>
      ATTACH_PROBLEMS['attachment-refused'](
        `A client on ${port.name} is refused ${inWords(verdict)}: ${verdict.reason}.`,
        port,
      ),
    ),
    ...ignored.map((cause) => ATTACH_PROBLEMS['attachment-ignored'](`Requests on ${port.name} ${causes[cause]}`, port)),
  ];
}

/** I-SIDs that a bridge has on one B-VID, or would have for a client. */
interface Use {
  readonly bridge: string;
  readonly vid: number;
  readonly isids: IsidSet;
}

/** Once a client asks, the members list `service-mismatch`. Uses that are alike count once, so this stays linear. */
export function foreseeMismatches({ bridges }: Plan): Warning[] {
  if (bridges.every(({ config }) => config.autoAttach.length === 0)) return [];
  const uses = new Map<string, Use>();
  for (const { name: bridge, config } of bridges) {
    const add = (vid: number, isids: IsidSet): void =>
      void uses.set(JSON.stringify([vid, isids]), { bridge, vid, isids });
    for (const entry of config.autoAttach) add(vidFor(entry, config)!, entry.isids);
    for (const { isid, vid, peer, path } of config.services)
      if (isid !== undefined && (peer ?? path) === undefined) add(vid, [{ first: isid, last: isid }]);
  }
  const vids = new Set([...uses.values()].map(({ vid }) => vid));
  const rivals = new Map([...vids].map((vid) => [vid, [...uses.values()].filter((use) => use.vid !== vid)]));
  return bridges.flatMap((planned) =>
    planned.config.autoAttach.flatMap((entry) => {
      const ours = vidFor(entry, planned.config)!;
      const { byIsid } = indexOf(planned.config.services);
      for (const { bridge, vid, isids } of rivals.get(ours)!) {
        const starts = [...isids, ...entry.isids].map(({ first }) => first);
        const isid = starts.find((each) => holds(isids, each) && holds(entry.isids, each) && !byIsid.has(each));
        if (isid === undefined) continue;
        const message = `A client on ${entry.interface} would get I-SID ${isid} on VID ${ours}, and ${bridge} has it on VID ${vid}. Give the auto-attach entry that vid, or configure the service here too.`;
        return warnAt(planned, { code: 'service-mismatch', message });
      }
      return [];
    }),
  );
}
