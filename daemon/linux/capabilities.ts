import { readFileSync } from 'node:fs';

export const Capability = { netAdmin: 12n, sysAdmin: 21n } as const;

export function hasCapability(bit: bigint): boolean {
  const held = BigInt(`0x${/^CapEff:\s*(\w+)/m.exec(readFileSync('/proc/self/status', 'utf8'))?.[1] ?? 0}`);
  return ((held >> bit) & 1n) === 1n;
}
