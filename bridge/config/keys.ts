/** The keys that belong to no one protocol. */
import { hostname } from 'node:os';
import { IsisAddress } from '../../codec/isis/framing.ts';
import { parseMac } from '../../codec/mac.ts';
import { DEFAULT_RPFC } from '../../forwarding/backbone/rpfc.ts';
import { seconds } from '../../forwarding/time.ts';
import {
  choice,
  duration,
  flag,
  individualMac,
  integer,
  interfaceName,
  list,
  scalar,
  section,
  shorthand,
  text,
  vid,
} from './fields.ts';
import { needsRestart, printed, printerOf, terse } from './file-form.ts';
import { macLimit } from './service-keys.ts';
import { spvidPool } from './spvid-pool.ts';

const ISIS_ADDRESSES = Object.values(IsisAddress);

const tagType = printed(
  scalar('0x88a8 or 0x8100', (typed) =>
    [0x88a8, 0x8100].find((type) => type === Number(typed) || type.toString(16) === typed.toLowerCase()),
  ),
  (type) => `0x${type.toString(16)}`,
);

const isisAddress = scalar(`one of ${ISIS_ADDRESSES.join(', ')}`, (typed) =>
  ISIS_ADDRESSES.find((address) => address === parseMac(typed)),
);

const rpfc = section({
  unicast: choice('always', 'off', 'sampled', 'relaxed').default(DEFAULT_RPFC.unicast),
  sample: integer(2, 1_000_000).default(DEFAULT_RPFC.sample),
  'relax-time': duration(10, seconds(600)).default(DEFAULT_RPFC.relaxTime),
});

/** HMAC-MD5 names no key, so a frame may have to be tried with each. */
const MOST_KEYS = 8;

const keyId = integer(0, 0xffff, 'a key ID');

const keyFile = section({
  id: keyId.default(1),
  algorithm: choice('hmac-sha-256', 'hmac-md5').default('hmac-sha-256'),
  file: text('a path', 4095),
});

const enforcement = scalar<boolean | 'hellos'>('true, false or hellos', (typed) =>
  typed.toLowerCase() === 'hellos' ? 'hellos' : flag.safeParse(typed).data,
);

const keyRing = section({
  /** With none, nothing is signed or checked. */
  keys: list(shorthand('file', keyFile), MOST_KEYS),
  /** The ID of the key that signs. */
  'send-key': keyId.optional(),
  /** False: what fails is reported, and used all the same. `hellos`: LSPs and SNPs are not checked. */
  enforce: enforcement.default(true),
});

const authentication = printed(
  keyRing.transform((ring): typeof ring => ({ ...ring, sendKey: ring.sendKey ?? ring.keys.at(0)?.id })),
  (ring) => (ring.keys.length > 0 ? printerOf(keyRing)(ring) : undefined),
);

export const BRIDGE_KEYS = {
  name: text('a name', 255).default(hostname),
  /** Undefined: made once and kept in the state directory. */
  'system-id': needsRestart(individualMac.optional()),
  priority: integer(0, 0xffff).default(32768),
};

export const FORWARDING_KEYS = {
  'spvid-pool': spvidPool.default({ first: 3600, last: 3999 }),
  /** The type of the B-TAG that we send. Both are accepted. */
  'b-tag': tagType.default(0x88a8),
  authentication,
  macs: section({
    ageing: duration(seconds(1), seconds(1_000_000)).default(seconds(300)),
    /** For the whole bridge. */
    limit: macLimit.default(262144),
  }),
  rpfc: shorthand('unicast', rpfc),
};

/** Of the section `isis`. Every protocol that finds neighbors on the backbone keeps these times. */
export const HELLO_KEYS = {
  'hello-interval': duration(50, seconds(600)).default(seconds(1)),
  /** The holding time, in hellos. */
  'hello-multiplier': integer(2, 100).default(3),
};

export const PORT_KEYS = {
  interface: interfaceName,
  /** Where control frames are sent. All five standard addresses are accepted. */
  'isis-address': isisAddress.default(IsisAddress.allSystems),
  /** Undefined: control frames are sent untagged. Both forms are accepted. */
  'isis-vid': vid.optional(),
  /** The type of that tag. Undefined: 0x8100, whatever `b-tag` says. Both are accepted. */
  'isis-tag': tagType.optional(),
  /** A hub or a switch may copy frames to it that were meant for others, so RPFC is never waived. */
  shared: terse(flag.default(false)),
  /** Any number of bridges may be on the port's link. It implies `shared`. */
  lan: flag.optional(),
};
