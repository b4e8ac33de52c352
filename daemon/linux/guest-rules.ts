/**
 * Keeps the host's IP and ARP from every tap and veth that a pattern matches. These rules are there before the interface
 * is, so they hold until it has a port's own, and for as long as there is no room for it or no daemon.
 */
import { endsOf, matches } from '../../bridge/config/patterns.ts';
import type { Guests } from '../../protocols/guests/guests.ts';
import { GUEST_KINDS } from './guest-candidates.ts';
import { NO_CHAINS, type HostChains } from './host-rules.ts';
import type { HostChain, Rule } from './nftables.ts';
import { ACCEPT, compare, DROP, Is, maskWith, meta, PREROUTING } from './port-rules.ts';

interface Fence {
  readonly patterns: readonly string[];
  /** Interfaces that match, and are no guests. */
  readonly spared: readonly string[];
}

const NAME_SIZE = 16;
const ETHERNET = Buffer.of(1, 0);
/** The keys of the expression `meta`. */
const IN = { name: 6, type: 8, kind: 26 } as const;
const OUT = { name: 7, type: 9, kind: 27 } as const;
const Hook = { postrouting: 4, arpIn: 0, arpOut: 1 } as const;

const padded = (text: string): Buffer => Buffer.concat([Buffer.from(text)], NAME_SIZE);

function fenceOf({ terms: { patterns, named }, placements }: Guests): Fence {
  const others = placements.flatMap(({ name, state }) => (state === 'named' || state === 'in-use' ? name : []));
  const fits = (name: string): boolean =>
    Buffer.byteLength(name) < NAME_SIZE && patterns.some((pattern) => matches(pattern, name));
  return { patterns, spared: [...new Set([...named, ...others])].filter(fits).sort() };
}

/** A tail may stand at any distance from the head, and each distance takes a rule. */
function onPattern(pattern: string, key: number): Rule[] {
  const { head, tail } = endsOf(pattern);
  if (tail === '') return [[meta(key), compare(Is.equal, Buffer.from(head))]];
  return Array.from({ length: NAME_SIZE - Buffer.byteLength(head + tail) }, (_, gap) => {
    const start = Buffer.byteLength(head);
    const bits = Buffer.alloc(NAME_SIZE, 0xff).fill(0, start, start + gap);
    return [meta(key), maskWith(bits), compare(Is.equal, padded(head + '\0'.repeat(gap) + tail))];
  });
}

function rulesFor({ patterns, spared }: Fence, keys: typeof IN | typeof OUT): Rule[] {
  return [
    [meta(keys.type), compare(Is.unequal, ETHERNET), ...ACCEPT],
    ...spared.map((name) => [meta(keys.name), compare(Is.equal, padded(name)), ...ACCEPT]),
    ...patterns.flatMap((pattern) =>
      onPattern(pattern, keys.name).flatMap((match) =>
        GUEST_KINDS.map((kind) => [...match, meta(keys.kind), compare(Is.equal, padded(kind)), ...DROP]),
      ),
    ),
  ];
}

export function fenceChains(guests: Guests): HostChains {
  if (guests.terms.patterns.length === 0) return NO_CHAINS;
  const fence = fenceOf(guests);
  const chains = (input: number, output: number): HostChain[] => [
    { name: 'from-guests', hook: input, rules: rulesFor(fence, IN) },
    { name: 'to-guests', hook: output, rules: rulesFor(fence, OUT) },
  ];
  return { inet: chains(PREROUTING, Hook.postrouting), arp: chains(Hook.arpIn, Hook.arpOut) };
}
