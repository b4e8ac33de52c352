import { dirname, resolve } from 'node:path';
import { isRecord, type Report } from '../../bridge/config/faults.ts';
import type { Config } from '../../bridge/config/types.ts';
import { withSecrets } from './authentication.ts';
import { readDocument } from './document.ts';
import { loadEctModules } from './ect-modules.ts';
import { locate } from './paths.ts';
import { orRefuse } from './refusal.ts';
import { configSchema } from './schema.ts';

/** Reads a configuration file. Throws a UsageError that lists its faults. */
export function loadConfig(path: string): Config {
  return parseConfig(readDocument(path), path);
}

export const isIdle = ({ ports, services, autoAttach }: Config): boolean =>
  ports.length + services.length + autoAttach.length === 0;

/** Takes plain data in the file's form. With `file`, the data is from `readDocument` and faults get its lines. */
export function parseConfig(value: unknown, file?: string): Config {
  return orRefuse(value, file, (report) => {
    if (isRecord(value) && 'topology' in value) {
      report(['topology'], 'makes this a whole network, not one bridge. Run it with "spbd lab deploy".');
      return undefined;
    }
    const config = readConfig(value, report, file);
    if (config && isIdle(config)) {
      report([], 'the bridge has neither ports nor services. Add one, such as "ports: [eth1]".');
    }
    return config;
  });
}

/**
 * For callers that gather faults themselves. The result is of use only if nothing was reported. Modules are code, so
 * they are loaded only for data that comes from a `file`.
 */
export function readConfig(value: unknown, report: Report, file?: string): Config | undefined {
  let config = configSchema.read(value, report);
  if (config && file !== undefined) {
    const ectModules = loadEctModules(config.ectModules, file, report);
    config = ectModules && { ...config, ectModules };
  }
  if (config && file !== undefined) config = { ...config, stateDir: locate(config.stateDir, file, 'state.db') };
  if (config?.api.tokenFile !== undefined && file !== undefined) {
    config = { ...config, api: { ...config.api, tokenFile: locate(config.api.tokenFile, file) } };
  }
  if (config?.api.tls && file !== undefined) {
    const { certFile, keyFile } = config.api.tls;
    const tls = { certFile: resolve(dirname(file), certFile), keyFile: resolve(dirname(file), keyFile) };
    config = { ...config, api: { ...config.api, tls } };
  }
  if (config) configSchema.check(config, report);
  return config && withSecrets(config, file, report);
}
