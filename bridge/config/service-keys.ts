/** The keys of a service and of its customer ports. */
import { z } from 'zod';
import { BROADCAST, isGroupMac, parseMac } from '../../codec/mac.ts';
import { CONTROL_ISID } from '../../codec/pbb.ts';
import { UNTAGGED, vlanSetOf, type Selector, type VidRange } from '../../forwarding/edge/selector.ts';
import { SNOOP_BIT_MODES } from '../../forwarding/edge/snoop-bit.ts';
import {
  choice,
  flag,
  individualMac,
  integer,
  interfaceName,
  list,
  optionalSection,
  readInteger,
  scalar,
  section,
  shorthand,
} from './fields.ts';

export const vid = integer(1, 4094, 'a VID');
export const macLimit = integer(1, 1 << 23);

export const AN_ISID = 'an I-SID from 1 to 16777214 (255 and 16777215 are reserved)';

const isid = scalar(AN_ISID, (typed) => {
  const value = readInteger(typed, 1, 0xfffffe);
  return value === CONTROL_ISID ? undefined : value;
});

export function readVidRange(typed: string): VidRange | undefined {
  const [first, last, ...rest] = typed.split(/-|\.\./).map((end) => readInteger(end.trim(), 1, 4094));
  return first && last && first <= last && rest.length === 0 ? { first, last } : undefined;
}

export function readVlans(typed: string): Selector['vlan'] {
  const lone = readInteger(typed, 1, 4094);
  if (lone !== undefined) return lone;
  const ranges = typed
    .replace(/,$/, '')
    .split(/[,+]/)
    .map((word) => {
      const one = /^\s*untagged\s*$/i.test(word) ? UNTAGGED : readInteger(word.trim(), 1, 4094);
      return one === undefined ? readVidRange(word) : { first: one, last: one };
    });
  return ranges.every((range) => range !== undefined) ? vlanSetOf(ranges) : undefined;
}

const isWord = (value: unknown): boolean => typeof value === 'string' || typeof value === 'number';

/** A list is a set even with one entry, and the comma that is put after that entry says so. */
const vlans = z.preprocess(
  (value) => (Array.isArray(value) && value.every(isWord) ? value.join() + (value.length === 1 ? ',' : '') : value),
  scalar('a VID from 1 to 4094, untagged, a range such as 10-20, or a list of those', readVlans),
);

const customerPort = section({
  interface: interfaceName,
  's-vlan': vid.optional(),
  vlan: vlans.optional(),
  leaf: flag.default(false),
  'snoop-bit': choice(...SNOOP_BIT_MODES).default('pass'),
});

const group = section({
  address: scalar('a group address such as 01:00:5e:01:02:03, other than broadcast', (typed) => {
    const mac = parseMac(typed);
    return mac && isGroupMac(mac) && mac !== BROADCAST ? mac : undefined;
  }),
  transmit: flag.default(true),
  receive: flag.default(true),
});

export const service = section({
  isid: isid.optional(),
  vid: vid.optional(),
  peer: individualMac.optional(),
  transmit: flag.default(true),
  receive: flag.default(true),
  replication: choice('tandem', 'head-end').default('tandem'),
  'mac-limit': macLimit.default(65536),
  'loop-guard': choice('block', 'report', 'off').default('block'),
  tcn: choice('snoop', 'always', 'never').default('snoop'),
  etree: optionalSection({ 'leaf-isid': isid, 'isolate-roots': flag.default(false) }),
  groups: list(shorthand('address', group), 1024),
  ports: list(shorthand('interface', customerPort), 4096),
});
