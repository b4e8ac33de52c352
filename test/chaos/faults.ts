/** What befalls a network. Each fault tells what it does, and many undo themselves after a random time. */
import { KEY_FAULTS } from './authentication.ts';
import { hasUplink } from './design.ts';
import { DISCORD_FAULTS } from './discords.ts';
import { ROAMING_FAULTS } from './roaming.ts';
import { SITE_FAULTS } from './sites.ts';

const nameOf = ({ node, port }) => `${node.name}:${port}`;

export class Faults {
  /** What undoes each fault that still stands. */
  #repairs = new Set();
  #calms = 0;
  /** How often each kind has struck. */
  struck = {};

  constructor(world, customers, onRepair) {
    this.customers = customers;
    this.onRepair = onRepair;
    this.world = world;
    this.design = world.design;
    this.dice = world.design.dice;
  }

  strike(kind = this.dice.pick(Object.keys(KINDS))) {
    if (KINDS[kind](this) !== false) this.struck[kind] = (this.struck[kind] ?? 0) + 1;
  }

  /** Does `undo` after a time from a millisecond to beyond a short LSP lifetime, or when the storm ends. */
  later(words, undo, { mayLast = true, longest = 30_000 } = {}) {
    const run = () => {
      if (!this.#repairs.delete(repair)) return;
      if (words) this.world.tell(words);
      undo();
      this.onRepair();
    };
    const repair = { mayLast, run };
    this.#repairs.add(repair);
    const calms = this.#calms;
    const at = this.world.now + longest ** Math.sqrt(this.dice.random());
    this.world.clock.schedule(at, () => this.#calms === calms && run());
  }

  /** Ends all that a network cannot be quiet under. Each other fault stays with the chance `staying`. */
  calm(staying) {
    // A repair may strike anew, and this loop meets what it adds to the set.
    for (const repair of this.#repairs) if (!repair.mayLast || !this.dice.chance(staying)) repair.run();
    this.#calms++;
  }

  get soundLinks() {
    return this.world.links.filter(({ carrier, ends }) => carrier && !ends.some((end) => this.world.mute.has(end)));
  }

  /** `sides` are the ends that fall silent. With none, the carrier goes. */
  sever(links, sides) {
    const { world } = this;
    if (links.length === 0) return false;
    const ends = links.flatMap((link) => sides.map((side) => link.ends[side]));
    const names = links.map((link) => link.ends.map(nameOf).join('-')).join(', ');
    world.tell(sides.length === 0 ? `cut ${names}` : `silence what is sent by ${ends.map(nameOf).join(', ')}`);
    for (const end of ends) world.mute.add(end);
    if (sides.length === 0) for (const link of links) link.cut();
    this.later(`mend ${names}`, () => {
      for (const end of ends) world.mute.delete(end);
      for (const link of links) {
        const { filter } = link;
        link.mend();
        link.filter = filter;
      }
    });
  }

  severOne(sides) {
    const link = this.dice.pick(this.soundLinks);
    return link !== undefined && this.sever([link], sides);
  }

  restart(memory) {
    const node = this.dice.pick(this.world.awake);
    if (node === undefined) return false;
    const how = this.dice.pick(['stop', 'kill']);
    this.world.tell(`${how} ${node.name}`);
    node[how]();
    this.later(`start ${node.name} ${memory === 'all' ? 'with' : 'without'} its state`, () => node.start(memory));
  }

  /** Of control frames, on one link or on all. */
  spoil(condition, verb) {
    const { world, dice } = this;
    const links = dice.chance(0.5) ? world.links : [dice.pick(world.links)];
    const where = links.length > 1 ? 'every link' : links[0].ends.map(nameOf).join('-');
    const set = (odds) => links.forEach(({ conditions }) => (conditions[condition] = odds));
    const odds = dice.pick([0.1, 0.3, 0.5]);
    world.tell(`${verb} ${100 * odds}% of control frames on ${where}`);
    set(odds);
    this.later(`${verb} no more on ${where}`, () => set(0), { mayLast: false, longest: 100_000 });
  }

  /** The design has changed. Each bridge that it concerns is reloaded in its own time. */
  redesign(words, names) {
    this.world.tell(words);
    for (const name of names) {
      this.world.stale.add(name);
      this.later(undefined, () => this.world.reload(name), { mayLast: false, longest: 1000 });
    }
  }

  /**
   * `change` alters the ports of one bridge in the design, and returns its words, or nothing if it finds no port. Half
   * the time the reload falls into a long computation. The bridge is awake, so no host's frame waits on a port that
   * passes to another service.
   */
  changePorts(change) {
    const { world, dice } = this;
    const node = dice.pick(world.awake);
    if (node === undefined) return false;
    const attempt = () => {
      const words = world.awake.includes(node) ? change(node.name) : undefined;
      if (words !== undefined) this.redesign(words, [node.name]);
      return words !== undefined;
    };
    const { role } = node.spb;
    if (role.name !== 'full' || dice.chance(0.5)) return attempt();
    const pause = dice.pick([1, 5, 20]);
    world.tell(`${node.name} computes with ${pause} ms between rows`);
    this.later(`${node.name} computes at full speed`, world.slowDown(role, pause), { mayLast: false });
    // News moves entries to the ports that are left. After several pieces of it, a computation is not given up for
    // more.
    const link = dice.pick(this.soundLinks.filter(({ ends }) => ends.some((end) => end.node === node)));
    if (link !== undefined) this.sever([link], []);
    const nudge = () => node.act((_, now) => node.spb.role.configChanged(now));
    for (let count = 0; count < 4; count++) this.later(undefined, nudge, { mayLast: false, longest: 2 * pause });
    this.later(undefined, () => attempt() && world.reload(node.name), { mayLast: false, longest: 10 * pause });
  }

  /** Takes a port out of the backbone for a time, and returns it. */
  removePort(name) {
    const end = this.dice.pick(this.design.spareEnds(name));
    if (end === undefined) return undefined;
    end.removed = true;
    this.later(undefined, () => {
      end.removed = false;
      this.design.vacate(name, end.port);
      this.redesign(`${name} adds the backbone port ${end.port}`, [name]);
    });
    return end.port;
  }

  servicesAt(name) {
    return this.design.services.filter(({ members }) => members.has(name));
  }
}

/** Each returns false if it finds nothing to strike. */
const KINDS = {
  cut: (faults) => faults.severOne([]),
  silence: (faults) => faults.severOne([0, 1]),
  'one-way': (faults) => faults.severOne([faults.dice.below(2)]),
  partition(faults) {
    const side = new Set(faults.dice.some([...faults.world.nodes.values()], 0.5));
    const across = faults.soundLinks.filter(({ ends }) => side.has(ends[0].node) !== side.has(ends[1].node));
    return faults.sever(across, faults.dice.pick([[], [0, 1]]));
  },
  'restart-with-state': (faults) => faults.restart('all'),
  'restart-without-state': (faults) => faults.restart('none'),
  'restart-in-place'(faults) {
    const { world, dice } = faults;
    const node = dice.pick(world.awake);
    if (node === undefined) return false;
    world.tell(`${node.name} hands over`);
    // Longer than the usual holding time, and yet over before a network counts as quiet.
    const { helloInterval, helloMultiplier } = node.config.isis;
    const handover = node.handOver(helloInterval * (helloMultiplier + 1));
    const succeed = () => node.start('all', handover);
    faults.later(`${node.name} takes over`, succeed, { mayLast: false, longest: dice.pick([1000, 30_000]) });
  },
  pause(faults) {
    const node = faults.dice.pick(faults.world.awake);
    if (node === undefined) return false;
    faults.world.tell(`pause ${node.name}`);
    node.pause();
    faults.later(`resume ${node.name}`, () => node.resume(), { mayLast: false });
  },
  lose: (faults) => faults.spoil('controlLoss', 'lose'),
  repeat: (faults) => faults.spoil('duplicate', 'repeat'),
  reorder: (faults) => faults.spoil('reorder', 'reorder'),
  'role-change'(faults) {
    const { design, dice } = faults;
    const bridge = dice.pick(design.bridges);
    bridge.role = dice.pick(design.rolesFor(bridge.name).filter((role) => role !== bridge.role));
    faults.redesign(`${bridge.name} gets the role ${bridge.role}`, [bridge.name]);
  },
  'path-change'(faults) {
    const { design, dice } = faults;
    const end = dice.pick(dice.pick(design.links).ends);
    const bridge = design.bridge(end.node);
    end.metric = dice.pick([10, 20, 30]);
    Object.assign(bridge, { priority: dice.pick([4096, 32768]), overload: dice.chance(0.15) });
    const words = `priority ${bridge.priority}, overload ${bridge.overload} and metric ${end.metric} on ${end.port}`;
    faults.redesign(`${bridge.name} gets ${words}`, [bridge.name]);
  },
  'service-add'(faults) {
    const { design, dice } = faults;
    const service = dice.pick(design.services);
    const name = dice.pick(design.candidates(service));
    if (name === undefined) return false;
    design.join(service, name);
    faults.redesign(`${name} joins service ${service.id}: ${JSON.stringify(service.members.get(name))}`, [name]);
  },
  'service-remove'(faults) {
    const service = faults.dice.pick(faults.design.services);
    if (service.mode === 'static' || service.members.size < 2) return false;
    const name = faults.dice.pick([...service.members.keys()]);
    service.members.delete(name);
    faults.redesign(`${name} leaves service ${service.id}`, [name]);
  },
  'service-move'(faults) {
    const { design, dice } = faults;
    const service = dice.pick(design.services.filter(({ mode }) => mode === 'spbm'));
    if (service === undefined) return false;
    service.vid = design.vlans.find(({ mode, vid }) => mode === 'spbm' && vid !== service.vid).vid;
    faults.redesign(`service ${service.id} moves to VID ${service.vid}`, service.members.keys());
  },
  'port-remove': (faults) =>
    faults.changePorts((name) => {
      const port = faults.removePort(name);
      return port && `${name} removes the backbone port ${port}`;
    }),
  'port-to-customer': (faults) =>
    faults.changePorts((name) => {
      const service = faults.dice.pick(faults.servicesAt(name));
      const port = service && faults.removePort(name);
      if (port === undefined) return undefined;
      faults.design.seat(service, name, port);
      return `${name} gives the backbone port ${port} to service ${service.id}`;
    }),
  'port-to-other-service': (faults) =>
    faults.changePorts((name) => {
      const { design, dice } = faults;
      const giver = dice.pick(faults.servicesAt(name).filter(({ members }) => members.get(name).tag === undefined));
      const taker = dice.pick(faults.servicesAt(name).filter((service) => service !== giver));
      if (giver === undefined || taker === undefined) return undefined;
      const { port } = giver.members.get(name);
      design.seat(taker, name, port);
      return `${name} gives ${port} of service ${giver.id} to service ${taker.id}`;
    }),
  'port-to-backbone': (faults) =>
    faults.changePorts((name) => {
      const { design, dice, world, customers } = faults;
      const service = dice.pick(
        faults.servicesAt(name).filter(({ members }) => members.get(name).port.startsWith('own')),
      );
      if (service === undefined || (design.bridge(name).role === 's2is' && design.portCount(name) >= 2))
        return undefined;
      const member = service.members.get(name);
      const stray = { node: name, port: member.port };
      design.vacate(name, member.port);
      design.strays.add(stray);
      world.cableHost(name, member.port);
      // The host talks on, and its own VLANs happen to have the backbone's numbers.
      for (const tag of [...design.vlans.map(({ vid }) => vid), 3600, 3601, 3602])
        faults.later(undefined, () => customers.send(service, { ...member, tag }), { mayLast: false, longest: 5000 });
      faults.later(undefined, () => {
        design.strays.delete(stray);
        faults.redesign(`${name} removes the backbone port ${member.port}`, [name]);
      });
      return `${name} makes ${member.port} of service ${service.id} a backbone port`;
    }),
  'port-retag': (faults) =>
    faults.changePorts((name) => {
      const service = faults.dice.pick(faults.servicesAt(name));
      if (service === undefined) return undefined;
      faults.design.retag(service, name);
      return `${name} moves service ${service.id} to ${service.members.get(name).port}`;
    }),
  'port-leaf': (faults) =>
    faults.changePorts((name) => {
      const service = faults.dice.pick(faults.servicesAt(name).filter((each) => each.etree && !hasUplink(each, name)));
      if (service === undefined) return undefined;
      const member = service.members.get(name);
      service.members.set(name, { ...member, leaf: !member.leaf });
      return `${name} becomes a ${member.leaf ? 'root' : 'leaf'} of service ${service.id}`;
    }),
  ...KEY_FAULTS,
  ...DISCORD_FAULTS,
  ...ROAMING_FAULTS,
  ...SITE_FAULTS,
};

export const FAULT_KINDS = Object.keys(KINDS);
