/** What the rest of a bridge must know of `lags`. protocols/lacp declares the key. */
import type { Config } from './types.ts';

/** Such a bridge needs the database, to hear its twin. */
export const hasSharedLag = ({ lags }: Pick<Config, 'lags'>): boolean => lags.some(({ id }) => id !== undefined);

/** The interfaces behind a name that stands in a service. */
export const interfacesOf = ({ lags }: Pick<Config, 'lags'>, name: string): readonly string[] =>
  lags.find((lag) => lag.name === name)?.interfaces ?? [name];
