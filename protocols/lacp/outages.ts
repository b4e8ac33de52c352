import type { BridgeConfig } from '../../bridge/config/types.ts';
import type { Outage } from '../../bridge/outage.ts';
import type { Service } from '../../forwarding/edge/service.ts';
import { serviceName } from '../../forwarding/edge/service-id.ts';
import type { Aggregator } from './aggregator.ts';

/** For a dry run. A twin that is ready takes over, so nothing goes down then. */
export function outageOf(
  { lag, pairing }: Aggregator,
  services: readonly Service[],
  next: BridgeConfig,
): Outage | undefined {
  if (!lag.up || pairing?.twin?.report.ready) return undefined;
  const spec = next.lags.find(({ name }) => name === lag.name);
  const isNew = spec !== undefined && (spec.id !== lag.spec.id || spec.mode !== lag.spec.mode);
  if (!isNew && lag.members.some(({ name }) => spec?.interfaces.includes(name))) return undefined;
  const fate = isNew
    ? 'has another id or mode, and must agree with its site afresh'
    : 'loses every member that is in use';
  return { cause: `the LAG ${lag.name} ${fate}`, services: services.map(({ spec: each }) => serviceName(each)) };
}
