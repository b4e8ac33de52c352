/** The keys of a backbone VLAN, which depend on its mode. */
import { z } from 'zod';
import {
  choice,
  duration,
  individualMac,
  integer,
  interfaceName,
  list,
  readInteger,
  scalar,
  section,
} from '../../bridge/config/fields.ts';
import { vid } from '../../bridge/config/service-keys.ts';
import type { VlanConfig } from '../../bridge/config/vlans.ts';
import { seconds } from '../../forwarding/time.ts';
import { ect } from '../../protocols/spb/config/ect-keys.ts';
import { standardEct } from '../../protocols/spb/paths/ect.ts';
import type { SpvidSetting } from '../../protocols/spb/paths/spvids.ts';
import { isRecord } from './document.ts';

const spvid = scalar<SpvidSetting>('a VID from spvid-pool, auto or none', (typed) => {
  const word = typed.toLowerCase();
  return word === 'auto' || word === 'none' ? word : readInteger(typed, 1, 4094);
});

const treeVid = scalar<number | 'auto'>('a VID from spvid-pool, or auto', (typed) =>
  typed.toLowerCase() === 'auto' ? 'auto' : readInteger(typed, 1, 4094),
);

const fastpath = { vid, 'loop-prevention': choice('up-down', 'lock-only').default('up-down') };

const BY_MODE: { [Mode in VlanConfig['mode']]: z.ZodType<VlanConfig & { mode: Mode }> } = {
  spbm: section({ vid, mode: choice('spbm').default('spbm'), ect: ect.default(standardEct(1)) }),
  spbv: section({ vid, mode: choice('spbv'), ect: ect.default(standardEct(1)), spvid: spvid.default('auto') }),
  static: section({
    vid,
    mode: choice('static'),
    rows: list(section({ address: individualMac, out: interfaceName }), 16384),
  }),
  fastpath: section({
    ...fastpath,
    mode: choice('fastpath'),
    'lock-time': duration(10, seconds(60)).default(seconds(1)),
    'path-time': duration(seconds(1), seconds(86_400)).default(seconds(120)),
    'repair-time': duration(200, seconds(10)).default(seconds(1)),
    'lock-limit': integer(1, 262_144).default(16_384),
    'path-limit': integer(1, 262_144).default(65_536),
    'queue-limit': integer(1, 1024).default(64),
    'request-rate': integer(10, 10_000).default(1000),
  }),
  'fastpath-trees': section({ ...fastpath, mode: choice('fastpath-trees'), spvid: treeVid.default('auto') }),
};

const modeOnly = z.object({ mode: choice(...(Object.keys(BY_MODE) as VlanConfig['mode'][])) });

/** The mode is read first, so that a fault is told in the terms of that mode alone. */
export const vlan: z.ZodType<VlanConfig> = z.transform((value: unknown, context) => {
  const head = modeOnly.safeParse({ mode: (isRecord(value) ? value.mode : undefined) ?? 'spbm' });
  const result = head.success ? BY_MODE[head.data.mode].safeParse(value) : head;
  if (result.success) return result.data;
  context.issues.push(...(result.error.issues as z.core.$ZodRawIssue[]));
  return z.NEVER;
});
