/** The keys of a topology file. What a bridge node holds is left to the configuration's own schema. */
import { isIP, isIPv4, isIPv6 } from 'node:net';
import { z } from 'zod';
import { isRecord } from '../bridge/config/faults.ts';
import {
  choice,
  individualMac,
  integer,
  isBlank,
  isInterfaceName,
  list,
  readInteger,
  scalar,
  section,
} from '../bridge/config/fields.ts';
import { metric } from '../protocols/spb/config/keys.ts';
import { QUANTITIES, type Quantity } from './impairment.ts';

/** Names become parts of paths, namespace names and command lines. */
export const safeName = scalar(
  'a name of up to 48 letters, digits, "-", "_" and ".", beginning with a letter or digit',
  (typed) => (/^[a-z0-9][\w.-]{0,47}$/i.test(typed) ? typed : undefined),
);

export const nodeKind = choice('bridge', 'host', 'hub', 'switch').default('bridge');

export const openMap = z.preprocess(
  (value) => (isBlank(value) ? {} : value),
  z.custom<Record<string, unknown>>(isRecord, 'is not a map. Write "key: value" pairs under it.'),
);

function prefix(example: string, isAddress: (text: string) => boolean, bits: number): z.ZodType<string> {
  return scalar(`an address with its prefix length, such as ${example}`, (typed) => {
    const [, address = '', digits = ''] = /^([^/%]+)\/(\d+)$/.exec(typed) ?? [];
    const length = readInteger(digits, 1, bits);
    return isAddress(address) && length ? `${address.toLowerCase()}/${length}` : undefined;
  });
}

const gateway = scalar("a router's address with no prefix length, such as 192.0.2.254", (typed) =>
  isIP(typed) && !typed.includes('%') ? typed.toLowerCase() : undefined,
);

const command = scalar('a command, such as "ip route add 10.0.0.0/8 via 192.0.2.254"', (typed) =>
  typed === '' || typed.includes('\0') ? undefined : typed,
);

export const hostSchema = section({
  ipv4: prefix('192.0.2.1/24', isIPv4, 32).optional(),
  ipv6: prefix('2001:db8::1/64', isIPv6, 128).optional(),
  mac: individualMac.optional(),
  gateway: list(gateway, 2, 'one for IPv4 and one for IPv6').optional(),
  exec: list(command, 256).optional(),
});

export const switchSchema = section({});

const endpoint = scalar('a node and an interface name of up to 15 bytes other than lo, such as "a:eth1"', (typed) => {
  const [node, port = '', ...rest] = typed.split(':').map((part) => part.trim());
  return isInterfaceName(port) && port !== 'lo' && rest.length === 0 ? { node, port } : undefined;
});

const figure = ({ wanted, read }: Quantity): z.ZodType<number | undefined> => scalar(wanted, read).optional();

const link = section({
  endpoints: z.tuple([endpoint, endpoint], 'must list two ends. Write them as ["a:eth1", "b:eth1"].'),
  metric: metric.optional(),
  mtu: integer(68, 65535, 'an MTU').optional(),
  delay: figure(QUANTITIES.delay),
  jitter: figure(QUANTITIES.jitter),
  loss: figure(QUANTITIES.loss),
  rate: figure(QUANTITIES.rate),
});

export const outlineSchema = section({
  name: safeName.default('lab'),
  topology: section({ defaults: openMap, nodes: openMap, links: list(link, 32768) }),
});
