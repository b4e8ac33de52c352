import { integer, scalar, type Values } from '../../bridge/config/fields.ts';
import { terse } from '../../bridge/config/file-form.ts';
import type { BackbonePortConfig, Check, Config, ConfigKeys } from '../../bridge/config/types.ts';
import { maidBytes } from '../../codec/ccm.ts';
import type { Duration } from '../../forwarding/time.ts';
import type { Association } from './monitor.ts';

const INTERVALS = { off: undefined, '10ms': 10, '100ms': 100, '1s': 1000 };
const WORDS = Object.keys(INTERVALS) as (keyof typeof INTERVALS)[];

// Tools that write YAML 1.1 turn `off` into `false`.
const interval = scalar('off, 10ms, 100ms or 1s', (text) =>
  text === 'false' ? 'off' : WORDS.find((word) => word === text.toLowerCase()),
);

const maid = scalar('DOMAIN/NAME, of 44 ASCII characters in all, or a NAME alone', (text) => maidBytes(text) && text);

const BRIDGE = {
  continuity: terse(interval.default('off')),
  'continuity-level': terse(integer(0, 7, 'a maintenance level').default(0)),
  /** Open vSwitch can have no other than this. */
  'continuity-maid': terse(maid.default('ovs/ovs')),
};
/** Undefined: as the bridge has it. */
const PORT = { continuity: interval.optional() };

declare module '../../bridge/config/types.ts' {
  interface Config extends Values<typeof BRIDGE> {}
  interface BackbonePortConfig extends Values<typeof PORT> {}
}

const checkNoLan: Check = ({ ports }, report) =>
  ports.forEach(({ lan, continuity = 'off' }, index) => {
    if (lan && continuity !== 'off')
      report(
        ['ports', index, 'continuity'],
        'cannot go with lan: a failed check takes the whole port down, and one bridge that leaves a segment must not ' +
          'do that to the others. Remove it, and shorten isis.hello-interval instead.',
      );
  });

function ignored({ continuity, ports }: Config): string[] {
  const skipped = ports.filter((port) => port.lan && port.continuity === undefined).map((port) => port.interface);
  if (continuity === 'off' || skipped.length === 0) return [];
  return [
    `continuity has no effect on ${skipped.join(', ')}, because one bridge's silence must not take a shared segment ` +
      'down. Give each port with lan "continuity: off", and shorten isis.hello-interval instead.',
  ];
}

export const continuityKeys: ConfigKeys = { bridge: BRIDGE, port: PORT, checks: [checkNoLan], ignored };

/** Undefined where the checks are off. */
export const intervalOn = (config: Config, port: BackbonePortConfig): Duration | undefined =>
  port.lan ? undefined : INTERVALS[port.continuity ?? config.continuity];

export const associationOf = (config: Config): Association => ({
  level: config.continuityLevel,
  maid: config.continuityMaid,
});
