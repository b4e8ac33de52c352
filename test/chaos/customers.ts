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

  constructor(world) {
    this.world = world;
    for (const node of world.nodes.values()) node.tap = (port, frame) => this.#see(node, port, frame);
  }

  get sent() {
    return this.#letters.length;
  }

  /** `to` is a member, or a group's `{ name, host }`. With none, a broadcast. What it returns fills in as time passes. */
  send(service, from, to) {
    const payload = Buffer.alloc(46);
    payload.writeUInt32BE(MARK, 38);
    payload.writeUInt32BE(this.#letters.length, 42);
    const tags = from.tag ? [[0x8100, from.tag]] : [];
    const letter = { service, from, to, at: this.world.now, hops: [], receivers: [] };
    this.#letters.push(letter);
    const frame = Frame.of(ethernet({ from: from.host, to: to?.host, tags, payload }));
    if (!this.world.stale.has(from.name)) this.world.node(from.name).receive(from.port, frame, undefined);
    return letter;
  }

  /** One frame between random members of a random service. */
  chatter() {
    const { dice, services } = this.world.design;
    const service = dice.pick(services);
    const members = [...service.members.values()];
    const [from, to] = [dice.pick(members), dice.pick(members)];
    if (from !== undefined) this.send(service, from, to === from ? undefined : to);
  }

  #see(node, port, frame) {
    if (frame.i32(frame.length - 8) !== MARK) return;
    const letter = this.#letters[frame.i32(frame.length - 4)];
    if (port.kind === 'customer') return this.#deliver(letter, node, port, frame);
    const hop = `${node.name}:${port.name}`;
    letter.hops.push(hop);
    // While tables change, a frame may be turned back and cross a link again. It may not go on doing so.
    const most = 2 * (letter.from.headEnd ? this.world.nodes.size - 1 : 1);
    if (letter.hops.filter((each) => each === hop).length > most)
      throw new Violation('bounded', `${describe(letter)} left by ${hop} more than ${most} times: ${letter.hops}`);
  }

  #deliver(letter, node, port, frame) {
    const { service, from } = letter;
    const tag = frame.u16(12) === 0x8100 ? frame.u16(14) & 0xfff : undefined;
    if (frame.length !== UNTAGGED_LENGTH + (tag === undefined ? 0 : 4))
      throw new Violation(
        'isolated',
        `${describe(letter)} came out of ${node.name}:${port.name} with a backbone header`,
      );
    // The design may be ahead of the bridge's configuration.
    const isIt = ({ isid, vid }) => isid === service.isid && (isid !== undefined || vid === service.vid);
    const seat = node.bridge.config.services.find(isIt)?.ports[0];
    if (port.name !== seat?.interface || tag !== seat.vlan)
      throw new Violation('isolated', `${describe(letter)} came out of ${node.name}:${port.name}, with tag ${tag}`);
    if (
      service.etree &&
      keptApart(service, from, node.config.services.find(({ isid }) => isid === service.isid).ports[0])
    )
      throw new Violation('isolated', `${describe(letter)} came to ${node.name}, which the E-Tree forbids`);
    letter.receivers.push(node.name);
    this.delivered++;
  }
}

export const describe = ({ service, from, to, at }) =>
  `the frame of ${service.mode} service ${service.id} from ${from.name} to ${to?.name ?? 'all'} at ${(at / 1000).toFixed(4)} s`;

export const keptApart = ({ isolateRoots }, from, to) => (from.leaf ? to.leaf : isolateRoots && !to.leaf);
