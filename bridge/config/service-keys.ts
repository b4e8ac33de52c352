/** The keys of a service and of its customer ports. */
import { z } from 'zod';
import { CONTROL_ISID } from '../../codec/pbb.ts';
import { LINK_PROTOCOLS } from '../../forwarding/edge/link-local.ts';
import { formatVlans, UNTAGGED, vlanSetOf, type Selector } from '../../forwarding/edge/selector.ts';
import {
  choice,
  flag,
  integer,
  interfaceName,
  list,
  optionalSection,
  readInteger,
  readVidRange,
  scalar,
  vid,
} from './fields.ts';
import { printed, terse } from './file-form.ts';

export const macLimit = integer(1, 1 << 23);

export const AN_ISID = 'an I-SID from 1 to 16777214 (255 and 16777215 are reserved)';

const isid = scalar(AN_ISID, (typed) => {
  const value = readInteger(typed, 1, 0xfffffe);
  return value === CONTROL_ISID ? undefined : value;
});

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
const vlans = printed(
  z.preprocess(
    (value) => (Array.isArray(value) && value.every(isWord) ? value.join() + (value.length === 1 ? ',' : '') : value),
    scalar('a VID from 1 to 4094, untagged, a range such as 10-20, or a list of those', readVlans),
  ),
  (set) => (typeof set === 'object' ? formatVlans(set) : set),
);

/** These are not printed at their defaults, because a bridge may have tens of thousands of customer ports. */
export const CUSTOMER_PORT_KEYS = {
  interface: interfaceName,
  's-vlan': vid.optional(),
  vlan: vlans.optional(),
  leaf: terse(flag.default(false)),
  'flood-limit': integer(1, 10_000_000).optional(),
  'share-with-host': flag.optional(),
  tunnel: list(choice(...LINK_PROTOCOLS), LINK_PROTOCOLS.length).optional(),
};

export const SERVICE_KEYS = {
  isid: isid.optional(),
  vid: vid.optional(),
  transmit: flag.default(true),
  receive: flag.default(true),
  replication: choice('tandem', 'head-end').default('tandem'),
  'mac-limit': macLimit.default(65536),
  etree: optionalSection({ 'leaf-isid': isid, 'isolate-roots': flag.default(false) }),
};
