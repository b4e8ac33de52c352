import { flag, type Values } from '../../bridge/config/fields.ts';
import type { ConfigKeys } from '../../bridge/config/types.ts';

const PORT = {
  /** Whether the kernel datapath sends frames that are yet to be segmented. Undefined: the link decides. */
  superframes: flag.optional(),
};

declare module '../../bridge/config/types.ts' {
  interface BackbonePortConfig extends Values<typeof PORT> {}
}

export const superframesKeys: ConfigKeys = { port: PORT };
