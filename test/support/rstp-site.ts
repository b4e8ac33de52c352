/** A customer's RSTP bridge in the simulator, as far as its uplinks show it. Each uplink is `bridge:port`. */
import { BpduFlag, decodeBpdu, encodeBpdu, isBpdu, portRole, unwrapBpdu, wrapBpdu } from '../../codec/bpdu.ts';
import { Frame } from '../../codec/frame.ts';
import { Cable, IDEAL } from '../../lab/sim/link.ts';
import { ethernet } from './sim.ts';

const ROLES = { alternate: 0x04, root: 0x38, designated: 0x0c };
const TIMES = { messageAge: 1, maxAge: 20, helloTime: 2, forwardDelay: 15 };
const hex = (value) => value.toString(16).padStart(8, '0');
const rootOf = ({ root }) => hex(root.priority) + root.address;

export class RstpSite {
  /** Every BPDU that it has been sent. */
  bpdus = [];
  /** The data that came by its root port. */
  data = [];

  constructor(net, uplinks, number = 1) {
    this.net = net;
    this.id = { priority: 0x8000, address: `0a:00:00:00:ce:0${number}` };
    this.host = `0a:00:00:00:5e:0${number}`;
    this.uplinks = uplinks.map((name, index) => {
      const [bridge, port] = name.split(':');
      const uplink = { name, cost: 10 + index, number: index + 1 };
      const receive = (_, frame) => this.#receive(uplink, frame);
      const ends = [
        { node: net.node(bridge), port },
        { node: { name: 'site', receive, updateLink: () => this.elect() }, port: name },
      ];
      const link = new Cable(ends, 1500, IDEAL, net.clock, () => 0.5);
      ends[0].node.cables.set(port, { link, end: ends[0] });
      return Object.assign(uplink, { link, end: ends[1] });
    });
    const hello = () => {
      this.elect();
      for (const each of this.uplinks) if (each.role === 'designated') this.#say(each, BpduFlag.proposal);
      net.clock.schedule(net.now + 2000, hello);
    };
    hello();
  }

  get rootPort() {
    return this.uplinks.find(({ role }) => role === 'root');
  }

  /** A port that becomes an alternate says nothing. */
  elect() {
    for (const each of this.uplinks) if (!each.link.carrier || this.net.now >= each.until) each.heard = undefined;
    const rank = ({ heard, cost }) => rootOf(heard) + hex(cost);
    const offers = this.uplinks.filter(({ heard }) => heard && rootOf(heard) < rootOf({ root: this.id }));
    const [best] = offers.sort((a, b) => (rank(a) < rank(b) ? -1 : 1));
    this.root = best?.heard.root ?? this.id;
    for (const each of this.uplinks) {
      const former = each.role;
      each.role =
        each === best ? 'root' : each.heard && rootOf(each.heard) === rootOf(this) ? 'alternate' : 'designated';
      if (each.role === former) continue;
      if (each.role === 'root') this.#say(each, BpduFlag.agreement | BpduFlag.topologyChange);
      if (each.role === 'designated') this.#say(each, BpduFlag.proposal);
    }
  }

  changeInside() {
    this.#say(this.rootPort, BpduFlag.topologyChange);
  }

  speak(fields = {}) {
    const { link, end } = this.rootPort;
    link.carry(end, Frame.of(ethernet({ from: this.host, ...fields })), false, undefined);
    this.net.advance(50);
  }

  /** How many copies of a frame for its host arrive. Fastpath takes up to a second to find a host that never answers. */
  calledFrom(bridge, port, from) {
    const payload = Buffer.from(`call at ${this.net.now}`.padEnd(46));
    this.net.inject(bridge, port, ethernet({ from, to: this.host, payload }));
    this.net.advance(1200);
    return this.data.filter((frame) => frame.includes(payload)).length;
  }

  #receive(uplink, frame) {
    if (!isBpdu(frame)) return void (uplink.role === 'root' && this.data.push(Buffer.from(frame.view())));
    const bpdu = decodeBpdu(unwrapBpdu(frame));
    this.bpdus.push(bpdu);
    if (bpdu.type !== 'rst' || portRole(bpdu.flags) !== 'designated') return;
    Object.assign(uplink, { heard: bpdu, until: this.net.now + 3000 * bpdu.helloTime });
    this.elect();
    if (bpdu.flags & BpduFlag.proposal && uplink.role !== 'designated') this.#say(uplink, BpduFlag.agreement);
  }

  #say({ link, end, role, number }, flags) {
    const vector = { root: this.root, rootCost: this.rootPort?.cost ?? 0, bridge: this.id, portId: 0x8000 + number };
    const bpdu = encodeBpdu({ type: 'rst', version: 2, flags: flags | ROLES[role], ...vector, ...TIMES });
    link.carry(end, wrapBpdu(bpdu, this.id.address), true, undefined);
  }
}
