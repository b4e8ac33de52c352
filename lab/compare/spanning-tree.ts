/**
 * The links that STP and RSTP leave forwarding once they have converged (802.1D-2004 17.6). The protocol itself is not
 * run, so there is no count of BPDUs and no repair time.
 */
import type { BridgeConfig } from '../../bridge/config/types.ts';
import { compareBridgeIds } from '../../forwarding/bridge-id.ts';
import type { TopologyBridge, TopologyLink } from '../topology.ts';
import type { Arm, Backbone } from './backbone.ts';

/** What a bridge would hear on a port. */
interface Offer {
  readonly cost: number;
  readonly designated: BridgeConfig;
  readonly designatedPort: number;
  readonly link: TopologyLink | undefined;
}

const byMerit = (a: Offer, b: Offer): number =>
  a.cost - b.cost || compareBridgeIds(a.designated, b.designated) || a.designatedPort - b.designatedPort;

/** A port's `metric` is its path cost, and its place in the configuration is its number. */
export function spanningTree(bridges: readonly TopologyBridge[], backbone: Backbone): Set<TopologyLink> {
  const configs = new Map(bridges.map(({ name, config }) => [name, config]));
  const portIndex = (node: string, name: string): number =>
    configs.get(node)!.ports.findIndex((port) => port.interface === name);
  const costAtFarEnd = ({ link, far }: Arm): number =>
    configs.get(far)!.ports[portIndex(far, link.ends.find(({ node }) => node === far)!.port)].metric;

  const tree = new Set<TopologyLink>();
  const reached = new Set<string>();
  for (const root of bridges.toSorted((a, b) => compareBridgeIds(a.config, b.config))) {
    if (reached.has(root.name)) continue;
    const best = new Map<string, Offer>();
    best.set(root.name, { cost: 0, designated: root.config, designatedPort: 0, link: undefined });
    while (best.size > 0) {
      const [node, { cost, link }] = [...best].reduce((a, b) => (b[1].cost < a[1].cost ? b : a));
      best.delete(node);
      reached.add(node);
      if (link !== undefined) tree.add(link);
      for (const arm of backbone.arms.get(node)!.filter(({ far }) => !reached.has(far))) {
        const from = { designated: configs.get(node)!, designatedPort: portIndex(node, arm.port) };
        const offer = { cost: cost + costAtFarEnd(arm), ...from, link: arm.link };
        if (!best.has(arm.far) || byMerit(offer, best.get(arm.far)!) < 0) best.set(arm.far, offer);
      }
    }
  }
  return tree;
}
