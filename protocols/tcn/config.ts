import { choice, type Values } from '../../bridge/config/fields.ts';
import { terse } from '../../bridge/config/file-form.ts';
import type { ConfigKeys } from '../../bridge/config/types.ts';
import { SNOOP_BIT_MODES } from '../../forwarding/edge/snoop-bit.ts';

const SERVICE = {
  /** Which of a customer's topology changes flush the service. A VLAN that is only carried here counts as `snoop`. */
  tcn: choice('snoop', 'always', 'never').default('snoop'),
};

declare module '../../forwarding/edge/service-spec.ts' {
  interface ServiceSpec extends Partial<Values<typeof SERVICE>> {}
}

export const tcnKeys: ConfigKeys = {
  service: SERVICE,
  customerPort: { 'snoop-bit': terse(choice(...SNOOP_BIT_MODES).default('pass')) },
};
