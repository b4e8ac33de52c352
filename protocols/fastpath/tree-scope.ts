/** What the configuration says of trees: which may exist, and which this bridge roots. */
import type { Core } from '../../bridge/core.ts';
import type { TreeId } from '../../codec/fastpath/trees.ts';
import type { Backbone } from './backbone.ts';
import { treesVlans, type TreesVlanConfig } from './config.ts';
import type { LoopPrevention } from './relays/loop-prevention.ts';
import type { Tree } from './tree.ts';

export class TreeScope {
  vlans: ReadonlyMap<number, TreesVlanConfig> = new Map();
  /** The Base VIDs in which we have a service. */
  served: ReadonlySet<number> = new Set();

  constructor(
    private readonly core: Core,
    private readonly backbone: Backbone,
  ) {}

  configure(): void {
    const { config } = this.core;
    this.vlans = new Map(treesVlans(config).map((vlan) => [vlan.vid, vlan]));
    this.served = new Set(config.services.map(({ vid }) => vid).filter((vid) => this.vlans.has(vid)));
  }

  includes({ baseVid, vid }: TreeId): boolean {
    const { first, last } = this.core.config.spvidPool;
    return this.vlans.has(baseVid) && vid >= first && vid <= last;
  }

  isWanted({ id, parent }: Tree): boolean {
    if (!this.includes(id)) return false;
    if (parent !== undefined) return true;
    return this.served.has(id.baseVid) && this.vlans.get(id.baseVid)!.spvid === (id.configured ? id.vid : 'auto');
  }

  preventionOf({ baseVid }: TreeId): LoopPrevention {
    return this.backbone.preventionOn(this.vlans.get(baseVid)!);
  }
}
