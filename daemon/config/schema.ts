/** The schema of a bridge's file: the core's keys, those of the process itself, and every protocol's. */
import { resolve } from 'node:path';
import { choice, optionalSection, section, text, type Values } from '../../bridge/config/fields.ts';
import { needsRestart } from '../../bridge/config/file-form.ts';
import { ConfigSchema } from '../../bridge/config/schema.ts';
import type { Config } from '../../bridge/config/types.ts';
import { PROTOCOLS } from '../../protocols/index.ts';
import { DEFAULT_STATE_DIR } from '../client.ts';
import type { Certificate } from './certificate.ts';
import { endpoint, meaningOfEndpoint } from './endpoint.ts';

const PROCESS = {
  datapath: needsRestart(choice('auto', 'kernel', 'userspace').default('auto')),
  'state-dir': needsRestart(text('a path', 4095).default(DEFAULT_STATE_DIR), (path) => resolve(path)),
  api: section({
    /** Undefined: only the socket in the state directory. */
    listen: needsRestart(endpoint.optional(), meaningOfEndpoint),
    /** Undefined: there are no writes over TCP. */
    'token-file': text('a path', 4095).optional(),
    /** Undefined: TCP speaks plain HTTP. */
    tls: optionalSection({ 'cert-file': text('a path', 4095), 'key-file': text('a path', 4095) }),
  }),
};

declare module '../../bridge/config/types.ts' {
  interface Config extends Values<typeof PROCESS> {
    /** What the files of `api.tls` held. Only the file of a bridge that runs has it. */
    readonly certificate?: Certificate;
  }
}

export const configSchema = new ConfigSchema([...PROTOCOLS.flatMap(({ config }) => config ?? []), { bridge: PROCESS }]);

export const describeConfig = (config: Config): Record<string, unknown> => configSchema.describe(config);
