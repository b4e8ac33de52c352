/** Rules on the hooks of the host's own IP and ARP, for what no rule on a port can do. */
import { createHash } from 'node:crypto';
import { isDeepStrictEqual } from 'node:util';
import type { Mac } from '../../codec/mac.ts';
import type { SystemError } from './libc.ts';
import type { HostChain, HostFamily, Nftables } from './nftables.ts';
import { attempt } from './port-hooks.ts';

export type HostChains = Readonly<Record<HostFamily, readonly HostChain[]>>;

export const NO_CHAINS: HostChains = { inet: [], arp: [] };

/** One table in each family, which like a port's outlasts a killed daemon and is taken over by the next. */
export class HostRules {
  failure: SystemError | undefined;
  private readonly table: string;
  private chains: HostChains | undefined;

  constructor(
    private readonly nftables: Nftables,
    systemId: Mac,
  ) {
    this.table = `host-${createHash('sha256').update(systemId).digest('hex').slice(0, 8)}`;
  }

  set(chains: HostChains): void {
    if (isDeepStrictEqual(chains, this.chains)) return;
    this.chains = chains;
    const failures = (['inet', 'arp'] as const).map((family) => {
      const put = (): void => this.nftables.putForHost(family, this.table, chains[family]);
      if (chains[family].length > 0) return attempt(put);
      return void attempt(() => this.nftables.countRules(this.table, family) > 0 && put());
    });
    this.failure = failures.find((failure) => failure !== undefined);
  }

  /** Before Linux 6.9, `nft flush ruleset` takes our tables too. */
  repair(): void {
    const { chains } = this;
    if (chains === undefined || this.failure !== undefined) return;
    const isLost = (family: HostFamily): boolean => {
      const count = chains[family].reduce((sum, { rules }) => sum + rules.length, 0);
      return count > 0 && this.nftables.countRules(this.table, family) !== count;
    };
    if (!isLost('inet') && !isLost('arp')) return;
    this.chains = undefined;
    this.set(chains);
  }
}
