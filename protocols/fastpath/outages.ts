/** What a new configuration may take down in Fastpath. No bridge knows who depends on it, so whole VLANs are named. */
import { isDeepStrictEqual } from 'node:util';
import type { Config } from '../../bridge/config/types.ts';
import type { Outage } from '../../bridge/outage.ts';
import { fastpathVlans, type FastpathVlanConfig } from './config.ts';

/** `joined` names the ports that have a neighbor. */
export function foreseeOutages(present: Config, next: Config, joined: readonly string[]): Outage[] {
  if (joined.length === 0) return [];
  const vlans = fastpathVlans(present);
  const vids = vlans.map(({ vid }) => vid);
  const lost = joined.filter((name) => !next.ports.some((port) => port.interface === name));
  return [
    ...lost.map((name) => ({ cause: `we would lose the neighbor on ${name}, and Fastpath knows no other way`, vids })),
    ...vlans.flatMap((vlan) => {
      const cause = harm(vlan, present, next);
      return cause === undefined ? [] : { cause: `VID ${vlan.vid} ${cause}`, vids: [vlan.vid] };
    }),
  ];
}

function harm(vlan: FastpathVlanConfig, present: Config, next: Config): string | undefined {
  const after = fastpathVlans(next).find(({ vid }) => vid === vlan.vid);
  if (after?.mode !== vlan.mode) return `would no longer be ${vlan.mode} here`;
  if (after.loopPrevention !== vlan.loopPrevention)
    return 'would have another loop-prevention than its neighbors may have';
  if (after.mode === 'fastpath' && vlan.mode === 'fastpath') {
    const isTighter = after.lockLimit < vlan.lockLimit || after.pathLimit < vlan.pathLimit;
    return isTighter ? 'would have less room for locks or paths' : undefined;
  }
  if (!isDeepStrictEqual(present.spvidPool, next.spvidPool))
    return 'would have another spvid-pool than its neighbors may have';
  const isClaiming = after.mode === 'fastpath-trees' && after.spvid !== 'auto' && !isDeepStrictEqual(after, vlan);
  return isClaiming ? `would claim spvid ${after.spvid}, which no other bridge may have configured` : undefined;
}
