/**
 * Neighbors tell each other their MTUs, in every mode. Static and Fastpath VLANs have no database, so word of their
 * jumbo services travels here too, link by link. A link with the usual MTU at both ends, and no such word, is silent.
 */
import { isDeepStrictEqual } from 'node:util';
import type { Core } from '../../bridge/core.ts';
import { demandsOf, fits, LARGEST_MTU, mtusOf, narrowPath, USUAL_BACKBONE_MTU, widestFirst } from '../../bridge/mtu.ts';
import type { Problem } from '../../bridge/problem.ts';
import type { Disposal, Protocol } from '../../bridge/protocol.ts';
import type { Timer } from '../../bridge/timers.ts';
import { readable } from '../../codec/errors.ts';
import type { Frame } from '../../codec/frame.ts';
import { ZERO_MAC, type Mac } from '../../codec/mac.ts';
import { mtuReportCodec, REPORT_ADDRESS, type Claim, type MtuReport } from '../../codec/mtu-report.ts';
import { serviceKey } from '../../forwarding/edge/service-id.ts';
import type { Port } from '../../forwarding/port.ts';
import { seconds, type Instant } from '../../forwarding/time.ts';
import { isFastpath } from './modes.ts';

const REFRESH = seconds(3);
const HOLDING_TIME = seconds(10);
/** Bounds the work and the frames that a neighbor can cause. */
const LEAST_GAP = 50;
/** They fit one frame of the usual size. */
const MOST_CLAIMS = 90;
/** Ends a claim that circles after its service has gone. */
const MOST_HOPS = 64;
/** As many as may be neighbors on a segment. */
const MOST_HEARD = 160;

interface Link {
  /** By bridge. Only a segment has more than one. */
  readonly heard: Map<Mac, { readonly report: MtuReport; readonly until: Instant }>;
  sent?: MtuReport;
  sendAt: Instant;
}

const reportsOn = ({ heard }: Link): MtuReport[] => [...heard.values()].map(({ report }) => report);

const isUnusual = (report: MtuReport | undefined): boolean =>
  report !== undefined && (report.mtu !== USUAL_BACKBONE_MTU || report.claims.length > 0);

export class MtuReports implements Protocol {
  private readonly links = new Map<Port, Link>();
  private readonly timer: Timer;

  constructor(readonly core: Core) {
    this.timer = core.timers.create((now) => this.review(now));
  }

  configure(now: Instant): void {
    this.timer.setNoLaterThan(now + LEAST_GAP);
  }

  mtuChanged(now: Instant): void {
    this.configure(now);
  }

  linkChanged(port: Port, now: Instant): void {
    this.portRemoved(port);
    this.configure(now);
  }

  portRemoved(port: Port): void {
    this.links.delete(port);
    port.segmentMtus = undefined;
    this.setFarMtu(port, undefined);
  }

  receive(port: Port, frame: Frame, now: Instant): Disposal {
    if (!this.core.authenticator.admitsQuietly(port, frame)) return 'consumed';
    const report = readable(() => mtuReportCodec.decode(frame));
    if (report === undefined || report.claims.length > MOST_CLAIMS) {
      port.countDrop('bad-pdu');
      return 'consumed';
    }
    const { heard } = this.linkOf(port);
    const known = heard.get(report.bridge)?.report;
    if (!port.lan) heard.clear();
    if (known === undefined && heard.size >= MOST_HEARD) return 'consumed';
    if (!isDeepStrictEqual(report, known)) this.configure(now);
    heard.set(report.bridge, { report, until: now + HOLDING_TIME });
    return 'consumed';
  }

  problems(): Problem[] {
    return [...this.links].flatMap(([port, link]) => {
      const misfits = (link.sent?.claims ?? []).flatMap((claim) => this.misfit(port, reportsOn(link), claim) ?? []);
      return misfits.slice(0, 1);
    });
  }

  private misfit(port: Port, reports: readonly MtuReport[], claim: Claim): Problem | undefined {
    const onVid = ({ vid }: Claim): boolean => vid === claim.vid;
    // No row names the bridge that takes a frame off a segment, but it is the one that leads the service back.
    const heard = port.lan
      ? (reports.find(({ bridge }) => bridge === claim.toward) ?? reports.find(({ claims }) => claims.some(onVid)))
      : reports.at(0);
    // Any link may become a Fastpath, if there are jumbo customers on both sides of it.
    const back = claim.toward === ZERO_MAC ? heard?.claims.find(onVid) : claim;
    if (back === undefined) return undefined;
    const neighbor = heard ? (this.core.peers.nameOf(heard.bridge) ?? heard.bridge) : 'its neighbor';
    const link = mtusOf(port, neighbor, heard?.bridge ?? ZERO_MAC);
    const demand = { ...claim, mtu: Math.min(claim.mtu, back.mtu) };
    return fits(demand, Math.min(link.mtu, link.farMtu)) ? undefined : narrowPath(demand, link, port);
  }

  private linkOf(port: Port): Link {
    const link = this.links.get(port) ?? { heard: new Map(), sendAt: 0 };
    this.links.set(port, link);
    return link;
  }

  private review(now: Instant): void {
    for (const { heard } of this.links.values())
      for (const [bridge, { until }] of heard) if (now >= until) heard.delete(bridge);
    const claims = this.claims();
    for (const port of this.core.ports.values()) {
      if (port.kind !== 'backbone' || !port.link?.up) continue;
      const link = this.linkOf(port);
      const mtu = Math.min(port.link.mtu, LARGEST_MTU);
      const mtus = new Map(reportsOn(link).map((each) => [each.bridge, each.mtu]));
      port.segmentMtus = port.lan ? mtus : undefined;
      const differing = [...mtus.values()].filter((each) => each !== mtu);
      this.compare(port, differing.length > 0 ? Math.min(...differing) : [...mtus.values()].at(0), now);
      const report: MtuReport = {
        type: 'mtu-report',
        bridge: this.core.config.systemId,
        mtu,
        claims: this.claimsFor(port, claims),
      };
      const speaks = isUnusual(report) || differing.length > 0;
      const isNews = !isDeepStrictEqual(report, link.sent);
      if (speaks ? isNews || now >= link.sendAt : isNews && link.sent !== undefined) {
        link.sent = report;
        link.sendAt = now + REFRESH;
        const frame = mtuReportCodec.encode(report, REPORT_ADDRESS, port.link.mac);
        this.core.send(port, this.core.authenticator.signOwnFrame(frame));
      }
      if (speaks) this.timer.setNoLaterThan(link.sendAt);
      for (const { until } of link.heard.values()) this.timer.setNoLaterThan(until);
    }
  }

  private compare(port: Port, farMtu: number | undefined, now: Instant): void {
    const mtu = Math.min(port.link!.mtu, LARGEST_MTU);
    if (farMtu !== undefined && farMtu !== port.farMtu && farMtu !== mtu)
      this.core.report(
        now,
        'warn',
        'mtu-differs',
        `${port.name} has MTU ${mtu}, and its neighbor ${farMtu}`,
        port.name,
      );
    this.setFarMtu(port, farMtu);
  }

  private setFarMtu(port: Port, farMtu: number | undefined): void {
    if (farMtu === port.farMtu) return;
    port.farMtu = farMtu;
    port.farEndDrops =
      farMtu !== undefined && !port.shared && typeof this.core.host.superframes?.vethOf(port) === 'object';
    // Not in the midst of a failover: the kernel is told of the port afresh when it comes up.
    if (port.up) this.core.forwarder.offload?.portsChanged();
  }

  /** Our own and our neighbors', each with the port that it came by. The widest come first, and then the nearest. */
  private claims(): { claim: Claim; from?: Port }[] {
    const { forwarder, config } = this.core;
    const flooded = new Set(config.vlans.filter(isFastpath).map(({ vid }) => vid));
    const own = demandsOf(forwarder, ({ vid, peer }) => peer !== undefined || flooded.has(vid)).flatMap((demand) => {
      const {
        peer,
        path,
        receiveVids = [],
      } = forwarder.edge.services.get(serviceKey({ isid: demand.isid || undefined, vid: demand.vid }))!.spec;
      // A protection path must be wide enough before it is needed.
      const vids = path ? receiveVids : [demand.vid];
      return vids.map((vid) => ({ claim: { ...demand, vid, toward: peer ?? ZERO_MAC, hops: 0 } }));
    });
    const heard = [...this.links].flatMap(([from, link]) =>
      reportsOn(link)
        .flatMap(({ claims }) => claims)
        .filter(
          ({ vid, toward, hops }) =>
            hops < MOST_HOPS && (toward === ZERO_MAC ? flooded.has(vid) : forwarder.isStatic(vid)),
        )
        .map((claim) => ({ claim: { ...claim, hops: claim.hops + 1 }, from })),
    );
    return [...own, ...heard].sort((a, b) => widestFirst(a.claim, b.claim) || a.claim.hops - b.claim.hops);
  }

  private claimsFor(port: Port, claims: readonly { claim: Claim; from?: Port }[]): Claim[] {
    const chosen = new Map<string, Claim>();
    for (const { claim, from } of claims) {
      const key = `${claim.vid} ${claim.toward}`;
      if (from === port || chosen.has(key)) continue;
      if (claim.toward === ZERO_MAC || this.core.forwarder.portsToward(claim.vid, claim.toward).includes(port))
        chosen.set(key, claim);
      if (chosen.size === MOST_CLAIMS) break;
    }
    return [...chosen.values()];
  }
}
