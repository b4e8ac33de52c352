/** Sends numbered customer frames, follows each copy, and holds the invariants that no fault may break. */
import { Frame } from '../../codec/frame.ts';
import { ethernet } from '../support/sim.ts';
import { Violation } from './violation.ts';

/** A frame ends in this and its number, which no header on the way hides. */
const MARK = 0x5bd0c4a0;

const UNTAGGED_LENGTH = 60;

export class Customers {
  #letters = [];
  delivered = 0;

  /** `onward` is given each frame that leaves by a customer port, and its letter if it has one. */
  constructor(world, onward) {
    this.world = world;
    this.onward = onward;
    for (const node of world.nodes.values()) node.tap = (port, frame) => this.#see(node, port, frame);
  }

  get sent() {
    return this.#letters.length;
  }

  /** `to` is a member, or a group's `{ name, host }`. With none, a broadcast. What it returns fills in as time passes. */
  send(service, from, to, rounds = 0) {
    const payload = Buffer.alloc(46);
    payload.writeUInt32BE(MARK, 38);
    payload.writeUInt32BE(this.#letters.length, 42);
    const tags = from.tag ? [[0x8100, from.tag]] : [];
    const rules = rulesAt(this.world.node(from.name), service, from.port);
    const letter = { service, from, to, rules, rounds, at: this.world.now, hops: [], receivers: [], atSite: [] };
    this.#letters.push(letter);
    const frame = Frame.of(ethernet({ from: from.host, to: to?.host, tags, payload }));
    if (!this.world.stale.has(from.name)) this.world.node(from.name).receive(from.port, frame, undefined);
    return letter;
  }

  /** A frame that a site has led back in is a new letter, as the network cannot know better. */
  sendAgain({ service, from, to, rounds }, uplink) {
    this.send(service, { ...uplink, host: from.host }, to, rounds + 1);
  }

  /** One frame between random hosts of a random service. */
  chatter() {
    const { design } = this.world;
    const { dice, services } = design;
    const service = dice.pick(services.concat([...design.discords].flatMap(({ stranger }) => stranger ?? [])));
    const members = [...service.members.values()].concat(design.roamerOf(service) ?? [], design.uplinksOf(service));
    const [from, to] = [dice.pick(members), dice.pick(members)];
    if (from !== undefined) this.send(service, from, to === from ? undefined : to);
  }

  #see(node, port, frame) {
    const letter = frame.i32(frame.length - 8) === MARK ? this.#letters[frame.i32(frame.length - 4)] : undefined;
    if (port.kind === 'customer') this.onward(this, node, port, frame, letter);
    if (letter === undefined) return;
    if (port.kind === 'customer') return this.#deliver(letter, node, port, frame);
    const hop = `${node.name}:${port.name}`;
    if (this.world.hostPorts.has(hop))
      throw new Violation('isolated', `${describe(letter)} left by ${hop}, a backbone port that leads to a host`);
    letter.hops.push(hop);
    // While tables change, a frame may be turned back and cross a link again. It may not go on doing so.
    const most = 2 * (letter.from.headEnd || letter.service.hasClashed ? this.world.nodes.size - 1 : 1);
    if (letter.hops.filter((each) => each === hop).length > most)
      throw new Violation('bounded', `${describe(letter)} left by ${hop} more than ${most} times: ${letter.hops}`);
  }

  #deliver(letter, node, port, frame) {
    const { service, rules } = letter;
    const tag = frame.u16(12) === 0x8100 ? frame.u16(14) & 0xfff : undefined;
    if (frame.length !== UNTAGGED_LENGTH + (tag === undefined ? 0 : 4))
      throw new Violation(
        'isolated',
        `${describe(letter)} came out of ${node.name}:${port.name} with a backbone header`,
      );
    // The design may be ahead of the bridge's configuration.
    const seat = specOf(node.bridge.config, service)?.ports.find((each) => each.interface === port.name);
    if (seat === undefined || tag !== seat.vlan)
      throw new Violation('isolated', `${describe(letter)} came out of ${node.name}:${port.name}, with tag ${tag}`);
    const here = rulesAt(node, service, port.name);
    if (keptApart({ isolateRoots: rules.isolateRoots && here.isolateRoots }, rules, here))
      throw new Violation('isolated', `${describe(letter)} came to ${node.name}, which the E-Tree forbids`);
    const isHere = (uplink) => uplink.name === node.name && uplink.port === port.name;
    if (!service.site?.uplinks.some(isHere)) letter.receivers.push(node.name);
    else if (this.world.design.uplinksOf(service).some(isHere)) letter.atSite.push('the site');
    this.delivered++;
  }
}

/** An E-Tree whose two I-SIDs a bridge has swapped is still that customer's. */
function specOf({ services }, { isid, vid }) {
  if (isid === undefined) return services.find((spec) => spec.isid === undefined && spec.vid === vid);
  const isSwapped = (spec) => spec.etree?.leafIsid === spec.isid - 1;
  return services.find((spec) => (isSwapped(spec) ? spec.etree.leafIsid : spec.isid) === isid);
}

/** What the bridge's own configuration says of the E-Tree at this port. Another's may differ. */
function rulesAt({ config }, service, port) {
  const spec = specOf(config, service);
  return { leaf: spec?.ports.find((each) => each.interface === port)?.leaf, isolateRoots: spec?.etree?.isolateRoots };
}

export const describe = ({ service, from, to, at }) =>
  `the frame of ${service.mode} service ${service.id} from ${from.name} to ${to?.name ?? 'all'} at ${(at / 1000).toFixed(4)} s`;

export const keptApart = ({ isolateRoots }, from, to) => (from.leaf ? to.leaf : isolateRoots && !to.leaf);
