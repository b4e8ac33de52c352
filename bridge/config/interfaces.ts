import type { Config, ConfigKeys } from './types.ts';

/** The names of all customer ports, with repeats. A LAG is there by its members. */
export const customerInterfacesOf = (
  modules: readonly { readonly config?: ConfigKeys }[],
  config: Config,
): string[] => {
  const names = modules.flatMap((module) => module.config?.customerInterfaces?.(config) ?? []);
  for (const { ports } of config.services) for (const port of ports) names.push(port.interface);
  return config.lags.length === 0 ? names : names.filter((name) => !config.lags.some((lag) => lag.name === name));
};

/** Those that protocols' own keys name. */
export const claimedInterfacesOf = (parts: readonly ConfigKeys[], config: Config): string[] =>
  parts.flatMap((part) => part.customerInterfaces?.(config) ?? []);

/** Backbone ports, customer ports and LAGs. */
export const interfacesNamedIn: typeof customerInterfacesOf = (modules, config) => [
  ...config.ports.map((port) => port.interface),
  ...customerInterfacesOf(modules, config),
  ...config.lags.map(({ name }) => name),
];
