/** A random network, as its operator means it to be. The invariants judge by this, and not by what bridges announce. */
import { UsageError } from '../../bridge/errors.ts';
import { checkDocument } from '../../daemon/config/overlay.ts';
import { KEY_STAGES } from './authentication.ts';
import { DISCORDS, drawDiscord } from './discords.ts';

const NAMES = [...'abcdefghi'];
const VIDS = { spbm: [100, 101], spbv: [200, 201], 'fastpath-trees': [300, 301], fastpath: [400], static: [500, 501] };
/** The port that a bridge's tagged services share. */
const TRUNK = 'trunk';
/** The group address that members of an SPBV VLAN may announce. */
export const GROUP = '01:00:5e:01:02:03';
const ROAMER = '0a:00:00:00:01:01';
const SITE_HOST = '0a:00:00:00:02:01';

export const hasUplink = ({ site }, name) => site?.uplinks.some((uplink) => uplink.name === name);

function isAccepted(document) {
  try {
    checkDocument(document);
    return true;
  } catch (error) {
    if (error instanceof UsageError) return false;
    throw error;
  }
}

export class Design {
  bridges = [];
  links = [];
  vlans = [];
  services = [];
  /** The settings in which single bridges differ from all this. */
  discords = new Set();
  /** As `{ node, port }`, the backbone ports that were a customer's, and still lead to that customer's host. */
  strays = new Set();
  /** As `bridge:port`, the ports that have been given to another service. No later member gets one as its own. */
  #handedOver = new Set();

  /** With `discord`, the network begins with one of that kind, and meets no other. */
  constructor(dice, { discord } = {}) {
    this.dice = dice;
    this.discordKinds = discord ? [discord] : Object.keys(DISCORDS);
    this.#drawLinks();
    this.#drawBridges();
    this.#drawVlans();
    const lifetime = dice.pick([6, 12, 20, 1200]);
    this.isis = {
      'lsp-lifetime': lifetime,
      'lsp-refresh': Math.floor(lifetime * 0.6),
      'csnp-interval': dice.pick([3, 10, 10]),
    };
    // A pool with little to spare makes bridges that have been apart claim the same VID.
    const needed = this.bridges.length * this.vlans.filter(({ mode }) => /spbv|trees/.test(mode)).length;
    this.pool = `3600-${dice.chance(0.5) ? 3999 : 3601 + needed}`;
    this.keyStage = dice.chance(0.3) ? dice.below(KEY_STAGES.length) : 0;
    if (discord || dice.chance(0.2)) drawDiscord(this, dice.pick(this.names));
  }

  bridge(name) {
    return this.bridges.find((bridge) => bridge.name === name);
  }

  /** The bridge's links, in the order of its ports. An end that is `removed` has its cable, and is no backbone port. */
  endsOf(name) {
    return this.links.flatMap((link) =>
      link.ends.flatMap((end, side) => (end.node === name ? { ...end, link, far: link.ends[1 - side] } : [])),
    );
  }

  /** The most backbone ports that the bridge may come to have. */
  portCount(name) {
    return this.endsOf(name).length + [...this.strays].filter(({ node }) => node === name).length;
  }

  /** The host that moves, in the form of a member. Its bridge may have left the service. */
  roamerOf({ roamer, members }) {
    return members.has(roamer?.name) ? { ...members.get(roamer.name), ...roamer } : undefined;
  }

  /** The site's host in the form of a member, once for each uplink that forwards. */
  uplinksOf({ site, members }) {
    return (site?.uplinks.slice(0, site.looped ? 2 : 1) ?? [])
      .filter(({ name }) => members.has(name))
      .map(({ name, port }) => ({ ...members.get(name), port, tag: undefined, host: site.host }));
  }

  /** The bridges that could take up the service. */
  candidates({ mode, members }) {
    return mode === 'static' ? [] : this.names.filter((name) => !members.has(name));
  }

  /** The roles that the bridge could be given. */
  rolesFor(name) {
    return this.portCount(name) > 2 ? ['full', 'auto'] : ['full', 'auto', 's2is'];
  }

  /** Each member has one host. A bridge's hosts have the same address in every service, so that a mix-up shows. */
  join(service, name) {
    const { chance } = this.dice;
    const isSpbm = service.mode === 'spbm';
    const tagged = chance(0.5);
    // A move is known only where floods tell of it.
    const mayBeOneWay = isSpbm && !service.roamer && !service.site;
    service.members.set(name, {
      name,
      host: `0a:00:00:00:00:0${NAMES.indexOf(name) + 1}`,
      port: tagged ? TRUNK : this.#ownPort(service, name),
      tag: tagged ? 10 + service.id : undefined,
      leaf: hasUplink(service, name) ? service.site.leaf : service.etree && chance(0.5),
      headEnd: isSpbm && chance(0.25),
      transmit: !mayBeOneWay || chance(0.92),
      receive: !mayBeOneWay || chance(0.92),
      group: service.mode === 'spbv' && chance(0.6) ? { transmit: chance(0.7), receive: chance(0.7) } : undefined,
    });
  }

  /** Moves a member to a whole port. Any member that had it gets one of its own. */
  seat(service, name, port) {
    this.vacate(name, port);
    service.members.set(name, { ...service.members.get(name), port, tag: undefined });
  }

  /** Moves a member from a whole port to a VLAN of the trunk, or back. */
  retag(service, name) {
    const member = service.members.get(name);
    const seat = member.tag
      ? { port: this.#ownPort(service, name), tag: undefined }
      : { port: TRUNK, tag: 10 + service.id };
    service.members.set(name, { ...member, ...seat });
  }

  vacate(name, port) {
    this.#handedOver.add(`${name}:${port}`);
    for (const service of this.services) {
      const member = service.members.get(name);
      if (member?.port === port) service.members.set(name, { ...member, port: this.#ownPort(service, name) });
    }
  }

  /** The ends of links that a bridge's configuration could do without. A static row must name a port. */
  spareEnds(name) {
    const routed = new Set(this.services.flatMap(({ route = [] }) => route.map(({ link }) => link)));
    const ends = this.links.filter((link) => !routed.has(link)).flatMap((link) => link.ends);
    return ends.filter((end) => end.node === name && !end.removed);
  }

  #ownPort({ id }, name) {
    for (let count = 0; ; count++) {
      const port = count === 0 ? `own${id}` : `own${id}-${count}`;
      if (!this.#handedOver.has(`${name}:${port}`)) return port;
    }
  }

  /** The bridge's configuration, in the file's form. A discord lies dormant while the bridge would refuse it. */
  document(name) {
    let document = this.#agreedDocument(name);
    for (const discord of this.discords) {
      if (discord.name !== name) continue;
      const altered = structuredClone(document);
      discord.alter(altered);
      if (isAccepted(altered)) document = altered;
    }
    return document;
  }

  #agreedDocument(name) {
    const { systemId, role, priority, overload } = this.bridge(name);
    return {
      name,
      'system-id': systemId,
      role,
      priority,
      overload,
      isis: this.isis,
      ...(this.keyStage > 0 && { authentication: KEY_STAGES[this.keyStage] }),
      'spvid-pool': this.pool,
      vlans: this.vlans.map((vlan) =>
        vlan.mode === 'static' ? { ...vlan, rows: this.#staticEntries(name, vlan.vid) } : vlan,
      ),
      ports: this.endsOf(name)
        .filter(({ removed }) => !removed)
        .map(({ port, metric }) => ({ interface: port, metric }))
        .concat([...this.strays].flatMap(({ node, port }) => (node === name ? { interface: port } : []))),
      services: this.services.filter(({ members }) => members.has(name)).map((each) => this.#service(each, name)),
    };
  }

  /** A topology file. */
  topology() {
    const nodes = Object.fromEntries(this.bridges.map(({ name }) => [name, this.document(name)]));
    const links = this.links.map(({ ends }) => ({ endpoints: ends.map(({ node, port }) => `${node}:${port}`) }));
    return { name: 'chaos', topology: { nodes, links } };
  }

  #service({ isid, vid, etree, isolateRoots, mode, members, site, paths }, name) {
    const { port, tag, leaf, headEnd, transmit, receive, group } = members.get(name);
    const uplinks = site?.uplinks.filter((uplink) => uplink.name === name).map((uplink) => uplink.port) ?? [];
    const peer = [...members.keys()].find((other) => other !== name);
    return {
      vid,
      ...(isid && { isid }),
      ...(mode === 'static' && (paths ? { path: paths[0] } : { peer: this.bridge(peer).systemId })),
      ...(paths?.[1] && { protection: { vid: vid ^ 1, path: paths[1] } }),
      ...(etree && { etree: { 'leaf-isid': isid + 1, 'isolate-roots': isolateRoots } }),
      ...(group && { groups: [{ address: GROUP, ...group }] }),
      ...(headEnd && { replication: 'head-end' }),
      ...(!transmit && { transmit }),
      ...(!receive && { receive }),
      ports: [
        { interface: port, ...(tag && { vlan: tag }), ...(leaf && { leaf }) },
        ...uplinks.sort().map((uplink) => ({ interface: uplink, ...(leaf && { leaf }) })),
      ],
    };
  }

  #staticEntries(name, vid) {
    const route = this.services.find((service) => service.vid === vid)?.route;
    if (route === undefined) return [];
    const ends = [route[0].node, route.at(-1).far.node].map((end) => this.bridge(end).systemId);
    return route.flatMap((hop) => [
      ...(hop.node === name ? [{ address: ends[1], out: hop.port }] : []),
      ...(hop.far.node === name ? [{ address: ends[0], out: hop.far.port }] : []),
    ]);
  }

  /** A tree that is often a chain, and some more links, which make rings, meshes and parallel links. */
  #drawLinks() {
    const { between, below, chance, pick } = this.dice;
    this.names = NAMES.slice(0, chance(0.06) ? between(7, 9) : pick([3, 3, 4, 4, 4, 5, 5, 6]));
    const { names } = this;
    const pairs = names.slice(1).map((name, index) => [names[chance(0.6) ? index : below(index + 1)], name]);
    if (chance(0.5)) pairs.push([names[0], names.at(-1)]);
    for (let more = between(0, 3); more > 0; more--) pairs.push([pick(names), pick(names)]);
    const uneven = chance(0.4);
    const metric = () => (uneven ? pick([10, 10, 20, 30]) : 10);
    for (const [one, other] of pairs.filter(([one, other]) => one !== other)) {
      const number = this.links.length + 1;
      const end = (node, far) => ({ node, port: `${far}${number}`, metric: metric() });
      this.links.push({ ends: [end(one, other), end(other, one)] });
    }
  }

  #drawBridges() {
    const { below, chance, pick } = this.dice;
    const roles = pick([['full'], ['auto'], ['s2is'], ['full', 's2is', 'auto'], ['s2is', 'auto']]);
    // Where the low 20 bits of two system IDs are the same, their SPSourceIDs clash.
    const clashing = chance(0.2);
    this.bridges = this.names.map((name, index) => {
      const role = pick(roles);
      return {
        name,
        systemId: `02:${(16 + below(240)).toString(16)}:0${index}:00:00:0${1 + (clashing ? below(3) : index)}`,
        role: role === 's2is' && this.endsOf(name).length > 2 ? 'full' : role,
        priority: chance(0.2) ? 4096 : 32768,
        overload: chance(0.03),
      };
    });
    if (this.bridges.every(({ role }) => role === 's2is')) pick(this.bridges).role = pick(['full', 'auto']);
  }

  #drawVlans() {
    const { between, chance, pick, some } = this.dice;
    // No bridge may have both of these.
    const pooled = pick(['spbv', 'fastpath-trees']);
    const mixed = ['spbm', ...some([pooled, 'fastpath', 'static'], 0.6)];
    for (const mode of pick([['spbm'], [pooled], [pooled], ['fastpath'], mixed, mixed, mixed, mixed])) {
      const vids = VIDS[mode].slice(0, mode === 'spbm' || chance(0.5) ? 2 : 1);
      for (const vid of vids) this.vlans.push({ vid, mode, ...(mode.startsWith('spb') && { ect: between(1, 16) }) });
      for (const vid of vids) this.#drawService(mode, mode === 'spbm' ? pick(vids) : vid);
    }
  }

  #drawService(mode, vid) {
    const { chance, pick, some } = this.dice;
    const id = this.services.length + 1;
    const isid = mode === 'spbm' || mode === 'static' ? 1000 * id : undefined;
    const etree = mode === 'spbm' && chance(0.3);
    const service = { id, mode, vid, isid, etree, isolateRoots: etree && chance(0.3), members: new Map() };
    this.services.push(service);
    if (chance(0.3)) service.roamer = { name: pick(this.names), host: ROAMER };
    if (mode === 'static' && chance(0.6)) return this.#drawPaths(service);
    if (mode === 'static') {
      service.route = this.#wander();
      for (const name of [service.route[0].node, service.route.at(-1).far.node]) this.join(service, name);
      return;
    }
    if (chance(0.3)) this.#drawSite(service);
    for (const name of some(this.candidates(service), 0.5)) this.join(service, name);
    while (service.members.size < 2 && this.candidates(service).length > 0)
      this.join(service, pick(this.candidates(service)));
  }

  /** A routed service. It is protected only on the other static VLAN, and only if nothing there could conflict. */
  #drawPaths(service) {
    const namesOn = (route) => [route[0].node, ...route.map(({ far }) => far.node)];
    const path = namesOn(this.#wander());
    const ends = [path[0], path.at(-1)];
    service.paths = [path];
    for (const name of ends) this.join(service, name);
    if (this.vlans.some(({ vid }) => vid === 501)) return;
    this.vlans.push({ vid: 501, mode: 'static' });
    const others = Array.from({ length: 8 }, () => namesOn(this.#wander(ends[0])))
      .map((names) => names.slice(0, names.indexOf(ends[1]) + 1))
      .filter((names) => names.length > 0);
    service.paths.push(others.find((names) => `${names}` !== `${path}`) ?? path);
  }

  /** Both uplinks may lead to one bridge. The first is the one that forwards. */
  #drawSite(service) {
    const { chance, pick } = this.dice;
    const candidates = this.candidates(service);
    const uplinks = [1, 2].map((number) => ({ name: pick(candidates), port: `site${service.id}-${number}` }));
    service.site = { uplinks, host: SITE_HOST, leaf: service.etree && chance(0.5), looped: chance(0.2) };
    for (const { name } of uplinks) this.join(service, name);
  }

  /** A way of up to four hops that need not be the shortest. */
  #wander(from = this.dice.pick(this.names)) {
    const visited = [from];
    const route = [];
    while (route.length < 4) {
      const hop = this.dice.pick(this.endsOf(visited.at(-1)).filter(({ far }) => !visited.includes(far.node)));
      if (hop === undefined) break;
      route.push(hop);
      visited.push(hop.far.node);
    }
    return route;
  }
}
