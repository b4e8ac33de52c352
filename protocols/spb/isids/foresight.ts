import { warnAt, type Plan, type Warning } from '../../../bridge/foresight.ts';
import { localAdvert } from '../isis/local-advert.ts';
import type { EtreeAdvert } from '../paths/network.ts';
import { byIsid, clashProblem, differenceOn } from './clashes.ts';

/** Each member of an I-SID is compared with the first, and each way of differing from that is told once. */
export function foreseeClashes({ bridges }: Plan): Warning[] {
  if (!bridges.some(({ config }) => config.services.some(({ etree }) => etree))) return [];
  const firsts = new Map<number, { name: string; etree: EtreeAdvert | undefined }>();
  const warnings = new Map<string, Warning[]>();
  for (const bridge of bridges) {
    const advert = localAdvert(bridge.config);
    const etrees = byIsid(advert.etrees);
    for (const { isid } of advert.services) {
      const etree = etrees.get(isid);
      const first = firsts.get(isid) ?? { name: bridge.name, etree };
      firsts.set(isid, first);
      const difference = differenceOn(isid, etree, first.etree);
      const key = JSON.stringify([isid, etree]);
      if (difference && !warnings.has(key))
        warnings.set(key, warnAt(bridge, clashProblem(difference, etree, first.name)));
    }
  }
  return [...warnings.values()].flat();
}
