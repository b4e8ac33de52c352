/** What this bridge says of itself, in its hellos and its LSP. */
import type { LagAnnouncement } from '../../bridge/directory.ts';
import { demandsOf, isJumbo, type Demand } from '../../bridge/mtu.ts';
import type { SpbMcid } from '../../codec/isis/sub-tlvs.ts';
import { linkDataOf } from './config/algorithms.ts';
import { isisVlans } from './config/vlans.ts';
import type { HelloParameters } from './isis/hello.ts';
import { localAdvert } from './isis/local-advert.ts';
import type { OwnAdvert } from './isis/own-tlvs.ts';
import { mcidsOf } from './isis/region.ts';
import { METRIC_UNUSABLE, type BridgeAdvert, type LinkAdvert } from './paths/network.ts';
import { FullRole } from './roles/full.ts';
import type { RunningSpb } from './running.ts';

/** What we announce of the configuration, worked out once for each, and at each step of a move. */
interface Configured {
  readonly mcids: SpbMcid;
  readonly advert: BridgeAdvert;
  readonly usedVids: ReadonlySet<number>;
}

function configuredIn({ core: { config }, migrations, waiting }: RunningSpb): Configured {
  const services = migrations.services.filter(({ vid }) => !waiting.vids.has(vid));
  const advert = { ...localAdvert(config, services), moves: migrations.adverts() };
  const usedVids = new Set(advert.vlans.filter(({ inUse }) => inUse).map(({ vid }) => vid));
  return { mcids: mcidsOf(config), advert, usedVids };
}

export class Advertiser {
  lags: readonly LagAnnouncement[] = [];
  private configured: Configured;
  private announcedDemands: readonly Demand[] = [];

  constructor(private readonly spb: RunningSpb) {
    this.configured = configuredIn(spb);
  }

  /** Whether a change of MTU can change our LSP. */
  get heedsMtus(): boolean {
    return this.announcedDemands.length > 0 || [...this.spb.core.ports.values()].some(isJumbo);
  }

  /** The configuration, a move, or the VLANs that wait have changed. */
  refresh(): void {
    this.configured = configuredIn(this.spb);
  }

  helloParameters(): HelloParameters {
    const { core, role } = this.spb;
    const { mcids, usedVids } = this.configured;
    const vlans = isisVlans(core.config).map((vlan) => ({
      ...vlan,
      inUse: usedVids.has(vlan.vid) || role.seesInUse(vlan),
    }));
    return { config: core.config, ...mcids, vlans };
  }

  advert(): OwnAdvert {
    const { core, isis, role, roles, spvids, routed, migrations, overloaded } = this.spb;
    const links: LinkAdvert[] = [];
    const routers: LinkAdvert[] = [];
    this.announcedDemands = demandsOf(core.forwarder, ({ vid }) => this.configured.usedVids.has(vid));
    for (const { adjacency, config, id, isBroadcast } of isis.circuits.values()) {
      if (isBroadcast || adjacency?.state !== 'up' || adjacency.suppressed) continue;
      const link = { neighbor: adjacency.systemId, metric: config.metric, localId: id, remoteId: adjacency.circuitId };
      (adjacency.speaksSpb ? links : routers).push({ ...link, ectData: linkDataOf(config) });
    }
    const { lans } = isis;
    return spvids.announce({
      ...this.configured.advert,
      area: core.config.area,
      sourceId: roles.sourceId.value,
      overloaded,
      s2is: role.name === 's2is',
      links,
      routers,
      segments: lans.flatMap(({ lanId, bar, config, id }) =>
        lanId === undefined ? [] : { lanId, metric: bar === undefined ? config.metric : METRIC_UNUSABLE, localId: id },
      ),
      pseudonodes: new Map(lans.filter((lan) => lan.keepsInStep).map((lan) => [lan.pseudonode, lan.systems])),
      followsSegments: role instanceof FullRole && role.hasSeenSegment,
      lags: this.lags.map(({ report }) => report),
      bareAddresses: this.lags.flatMap(({ addresses }) => addresses),
      // An S2IS cannot see whether there is any.
      knowsLags: !(role instanceof FullRole) || role.hasSeenLag,
      demands: this.announcedDemands,
      held: routed.announce(),
      installed: migrations.installed,
    });
  }
}
