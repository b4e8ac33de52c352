import { choice, type Values } from '../../bridge/config/fields.ts';
import type { ConfigKeys } from '../../bridge/config/types.ts';

const SERVICE = { 'loop-guard': choice('block', 'report', 'off').default('block') };

declare module '../../forwarding/edge/service-spec.ts' {
  interface ServiceSpec extends Partial<Values<typeof SERVICE>> {}
}

export const loopGuardKeys: ConfigKeys = { service: SERVICE };
