/** Small networks for the simulator, written as a story needs them. */
import { allOf } from '../../bridge/tables/rows.ts';
import { Frame } from '../../codec/frame.ts';
import { decodePdu, encodePdu, IsisAddress, isIsis, unwrapIsis, wrapIsis } from '../../codec/isis/index.ts';
import { BROADCAST, macBytes } from '../../codec/mac.ts';
import { checkDocument } from '../../daemon/config/overlay.ts';
import { describeConfig } from '../../daemon/config/schema.ts';
import { readersOf } from '../../daemon/tables.ts';
import { Simulator } from '../../lab/sim/simulator.ts';
import { parseTopology } from '../../lab/topology.ts';

/**
 * `links` are 'a-b' or ['a-b', {metric, mtu}]; the port of a that faces b is 'to-b', and a second one 'to-b2'.
 * `services` maps an I-SID to its members, each with the customer port 'c' + I-SID. `nodes` holds configuration keys.
 */
export function topologyOf({ links = [], services = {}, nodes = {}, defaults = {} }) {
  const all = {};
  const used = new Map();
  const end = (node, other) => {
    all[node] ??= {};
    const name = `${node}:to-${other}`;
    used.set(name, (used.get(name) ?? 0) + 1);
    return used.get(name) === 1 ? name : name + used.get(name);
  };
  const cables = links.map((link) => {
    const [pair, keys] = Array.isArray(link) ? link : [link];
    const [a, b] = pair.split('-');
    return { endpoints: [end(a, b), end(b, a)], ...keys };
  });
  for (const [name, keys] of Object.entries(nodes)) all[name] = structuredClone(keys);
  for (const [isid, members] of Object.entries(services)) {
    for (const name of members) ((all[name] ??= {}).services ??= []).push({ isid, ports: [`c${isid}`] });
  }
  const sorted = Object.fromEntries(
    Object.entries(all).sort(([a], [b]) => a.localeCompare(b, 'en', { numeric: true })),
  );
  return parseTopology({ name: 'story', topology: { defaults, nodes: sorted, links: cables } });
}

export class Story extends Simulator {
  /** What `spbd show TABLE --json` would print on that bridge. */
  show(node, table, query?) {
    const answer = this.tables(node)[table](query);
    return Symbol.iterator in answer ? allOf(answer) : answer;
  }

  /** A simulated bridge has no process round it, to keep events or changes. */
  tables(node) {
    return readersOf({ bridge: this.node(node).bridge, events: () => [], changes: () => [] }, () => this.now);
  }

  /** Reloads a bridge with its configuration, in the file's form, as `change` leaves it. */
  edit(node, change) {
    const document = describeConfig(this.node(node).config);
    change(document);
    this.node(node).configure(checkDocument(document));
  }

  drops(node, reason) {
    return this.show(node, 'drops').reduce((sum, row) => sum + (row.reason === reason ? row.frames : 0), 0);
  }

  events(node, kind) {
    return this.node(node).events.filter((event) => event.kind === kind);
  }

  /** The address of the imaginary host behind a bridge. */
  host(node) {
    return `0a${this.node(node).config.systemId.slice(2)}`;
  }

  /** From the host behind one bridge to the host behind another, or to all. */
  frame(from, to?) {
    return ethernet({ from: this.host(from), to: to && this.host(to) });
  }

  broadcast(isid, from) {
    return this.send(from, `c${isid}`, this.frame(from));
  }

  /** `to` speaks first, so that the frame travels as known unicast. */
  unicast(isid, from, to) {
    this.broadcast(isid, to);
    return this.send(from, `c${isid}`, this.frame(from, to));
  }

  /** Hands a bridge a PDU as if its neighbor had sent it. */
  injectPdu(node, port, pdu) {
    this.inject(node, port, wrapIsis(encodePdu(pdu), IsisAddress.allSystems, '06:00:00:00:00:99').view());
  }

  /** Collects the PDUs that cross a link from now on. `keep` may lose one by returning false. */
  watch(link, keep = () => true) {
    const seen = [];
    link.filter = (bytes, from) => {
      const frame = Frame.of(bytes);
      if (!isIsis(frame)) return true;
      const pdu = { ...decodePdu(unwrapIsis(frame)), from: from.node.name, at: this.now, frame: frame.view() };
      seen.push(pdu);
      return keep(pdu);
    };
    return seen;
  }
}

export function simulate({ links, services, nodes, defaults, ...options }) {
  return new Story(topologyOf({ links, services, nodes, defaults }), options);
}

export function converged(story) {
  const net = simulate(story);
  net.runUntilConverged();
  return net;
}

/** `tags` are [type, tci] pairs, outermost first. */
export function ethernet({ from, to = BROADCAST, tags = [], type = 0x88b6, payload = Buffer.alloc(46, 0x5a) }) {
  const words = Buffer.alloc(4 * tags.length + 2);
  [...tags.flat(), type].forEach((word, index) => words.writeUInt16BE(word, 2 * index));
  return Buffer.concat([macBytes(to), macBytes(from), words, payload]);
}

/** The links of `chain('a b c')` are a-b and b-c; a ring also has c-a. */
export const chain = (names) =>
  names.split(' ').flatMap((name, index, all) => (index ? `${all[index - 1]}-${name}` : []));
export const ring = (names) => chain(`${names} ${names.split(' ')[0]}`);

export const withRole = (role, names) => Object.fromEntries(names.split(' ').map((name) => [name, { role }]));

/** From now on, `tell` gets the time and the words of all that the bridges log. */
export function overhearLogs({ nodes }, tell) {
  for (const node of nodes.values()) node.report = ({ at, message }) => tell(at, `    ${node.name}: ${message}`);
}
