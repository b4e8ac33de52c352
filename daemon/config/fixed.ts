/** The settings that a running bridge cannot change. They are compared by what they mean, however they are written. */
import { isIPv6, SocketAddress } from 'node:net';
import { resolve } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import type { Config } from '../../bridge/config/types.ts';
import type { Endpoint } from './endpoint.ts';

function meaningOf({ host, port }: Endpoint): unknown {
  const [address, zone] = host.split('%');
  return [isIPv6(address) ? new SocketAddress({ address, family: 'ipv6' }).address : address, zone, port];
}

/** `next`, with the wording of `running` for each fixed setting that means the same in both. */
export function wordedAs(running: Config, next: Config): Config {
  const [old, now] = [running, next].map(({ api }) => api.listen && meaningOf(api.listen));
  return {
    ...next,
    stateDir: resolve(next.stateDir) === resolve(running.stateDir) ? running.stateDir : next.stateDir,
    api: isDeepStrictEqual(old, now) ? { ...next.api, listen: running.api.listen } : next.api,
  };
}

/** `running` with the fixed settings of `next`. Any difference from `running` needs a restart. */
export function withFixedOf(running: Config, { systemId, stateDir, datapath, api }: Config): Config {
  return { ...running, systemId, stateDir, datapath, api: { ...running.api, listen: api.listen } };
}
