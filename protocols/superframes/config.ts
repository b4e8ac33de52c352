import { flag, type Values } from '../../bridge/config/fields.ts';
import { noEffect } from '../../bridge/config/ignored.ts';
import type { BackbonePortConfig, Config, ConfigKeys } from '../../bridge/config/types.ts';

const PORT = {
  /** Whether the kernel datapath sends frames that are yet to be segmented. Undefined: the link decides. */
  superframes: flag.optional(),
  /** As if `superframes: false` were left out. See `spelledOut`. */
  'superframes-by-link': flag.optional(),
};

declare module '../../bridge/config/types.ts' {
  interface BackbonePortConfig extends Values<typeof PORT> {}
}

const plain = ({ superframesByLink, ...port }: BackbonePortConfig): BackbonePortConfig => ({
  ...port,
  superframes: superframesByLink ? port.superframes || undefined : port.superframes,
  superframesByLink: undefined,
});

export const superframesKeys: ConfigKeys = {
  port: PORT,
  ignored: (config) =>
    noEffect(
      // The key is the daemon's, which a protocol cannot import.
      Reflect.get(config, 'datapath') === 'userspace' && config.ports.some((port) => port.superframes)
        ? ['ports.superframes']
        : [],
      'only the kernel datapath sends superframes',
    ),
  complete: (config) => ({ ...config, ports: config.ports.map(plain) }),
};

/** Programs may count on the JSON of a configuration to give every port a boolean `superframes`. */
export const spelledOut = (config: Config): Config => ({
  ...config,
  ports: config.ports.map((port) =>
    port.superframes === undefined ? { ...port, superframes: false, superframesByLink: true } : port,
  ),
});

/** Such JSON as a person would write it. */
export function abridged(document: { readonly ports?: readonly Record<string, unknown>[] }): object {
  const ports = document.ports?.map(({ 'superframes-by-link': byLink, ...port }) =>
    byLink ? { ...port, superframes: undefined } : port,
  );
  return { ...document, ports };
}
