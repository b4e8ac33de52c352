import { warnAt, type Plan, type PlannedBridge, type Warning } from '../../bridge/foresight.ts';
import type { LagSpec } from '../../forwarding/edge/lag.ts';
import { digestOf } from './digest.ts';
import { settingThatDiffers } from './pairing.ts';
import { crowded, isolated, miscabled, mismatch } from './problems.ts';

interface Half {
  readonly bridge: PlannedBridge;
  readonly lag: LagSpec;
}

const settingsOf = ({ bridge, lag }: Half): Parameters<typeof settingThatDiffers>[0] => ({
  standby: lag.mode === 'active-standby',
  services: digestOf(lag.name, bridge.config.services),
});

/** By `node:port`, the system that each cable's other end belongs to: a LAG, or else a node. */
function systemsBeyond({ cables }: Plan, halves: readonly Half[]): Map<string, string> {
  const lags = new Map(
    halves.flatMap(({ bridge, lag }) =>
      lag.interfaces.map((port) => [
        `${bridge.name}:${port}`,
        lag.id ? `LAG ${lag.id}` : `${lag.name} of ${bridge.name}`,
      ]),
    ),
  );
  return new Map(
    cables.flatMap(({ ends }) =>
      ends.map(({ node, port }, at) => {
        const far = ends[1 - Math.min(at, 1)];
        return [`${node}:${port}`, lags.get(`${far.node}:${far.port}`) ?? far.node];
      }),
    ),
  );
}

export function foresee(plan: Plan): Warning[] {
  const halves = plan.bridges.flatMap((bridge) => bridge.config.lags.map((lag) => ({ bridge, lag })));
  if (halves.length === 0) return [];
  const beyond = systemsBeyond(plan, halves);
  const systemsOf = ({ bridge, lag }: Half): (string | undefined)[] =>
    lag.interfaces.map((port) => beyond.get(`${bridge.name}:${port}`));
  const byId = new Map<number | undefined, Half[]>();
  for (const half of halves)
    if (half.lag.id) byId.set(half.lag.id, [...(byId.get(half.lag.id) ?? []).slice(0, 4), half]);

  return halves.flatMap((half) => {
    const { bridge, lag } = half;
    const system = systemsOf(half).find(Boolean);
    const problems = systemsOf(half).flatMap((other, at) =>
      other === undefined || other === system
        ? []
        : miscabled(lag.name, lag.interfaces[at], `to ${other}, and others to ${system}`),
    );
    const others = (byId.get(lag.id) ?? []).filter((other) => other !== half);
    if (lag.id && bridge.config.ports.length > 0 && bridge.ends.length === 0) problems.push(isolated(lag.name));
    else if (others.length > 1)
      problems.push(
        crowded(
          lag.name,
          lag.id!,
          others.map((other) => other.bridge.name),
        ),
      );
    else if (others.length === 1) {
      const theirs = systemsOf(others[0]).find(Boolean);
      const difference =
        settingThatDiffers(settingsOf(half), settingsOf(others[0])) ??
        (system && theirs && system !== theirs ? 'partner' : undefined);
      if (difference) problems.push(mismatch(lag.name, others[0].bridge.name, difference, ', so only one serves it'));
    }
    return warnAt(bridge, problems);
  });
}
