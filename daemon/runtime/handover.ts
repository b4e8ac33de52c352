import type { BridgeConfig } from '../../bridge/config/types.ts';
import { RESTART_HOLD } from '../../bridge/handover.ts';
import type { PortKind } from '../../forwarding/port.ts';
import { seconds, type Duration } from '../../forwarding/time.ts';
import type { PortSlots } from '../linux/kernel/datapath.ts';

const LONGEST_HOLD = seconds(60);
/** On a crowded machine, a start has taken eight times as long as the trial just before it. */
const HOLD_PER_TRIAL = 15;

/** How long the neighbors are asked to wait for a successor whose trial took so long. */
export const holdAfter = (trial: Duration): Duration =>
  Math.min(LONGEST_HOLD, Math.max(RESTART_HOLD, seconds(Math.floor((HOLD_PER_TRIAL * trial) / seconds(1)))));

/** With no successor, the program stops forwarding before the neighbors stop waiting. */
export const leaseFor = (hold: Duration): Duration => hold - seconds(1);

/** What a runtime leaves to its successor, as plain JSON. */
export interface RuntimeHandover {
  /** The bridge checks it. */
  readonly bridge: unknown;
  /** Only from the kernel datapath. */
  readonly slots?: PortSlots;
}

export type PortKinds = Readonly<Record<string, PortKind>>;

export const withOnlyPorts = (config: BridgeConfig, kinds: PortKinds): BridgeConfig => ({
  ...config,
  ports: config.ports.filter((port) => kinds[port.interface] === 'backbone'),
  lags: config.lags.map((lag) => ({ ...lag, interfaces: lag.interfaces.filter((name) => kinds[name] === 'customer') })),
  autoAttach: config.autoAttach.filter((entry) => kinds[entry.interface] === 'customer'),
  services: config.services.map((service) => ({
    ...service,
    hostInterface: kinds[service.hostInterface ?? ''] === 'customer' ? service.hostInterface : undefined,
    ports: service.ports.filter(
      (port) => kinds[port.interface] === 'customer' || config.lags.some(({ name }) => name === port.interface),
    ),
  })),
});
