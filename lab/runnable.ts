import type { Config } from '../bridge/config/types.ts';
import { isIdle } from '../daemon/config/load.ts';
import { describeConfig } from '../daemon/config/schema.ts';

/**
 * The file for a topology's bridge. `spbd run` refuses one with neither ports nor services, which a graph's lone node
 * has, so that gets a port whose interface is not there.
 */
export const runnableKeys = (config: Config): Record<string, unknown> => ({
  ...describeConfig(config),
  ...(isIdle(config) && { ports: ['unlinked'] }),
});
