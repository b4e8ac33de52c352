/**
 * The network in which every cell is tried. It has one VLAN and one service, whose customer ports are p and q.
 *
 *   p, q = a - b         Left alone, frames from a to c go by b.
 *          |   |         In the column S2IS, a and b have that role.
 *          d - c = p, q
 */
import { fileURLToPath } from 'node:url';
import { Cable, IDEAL } from '../../lab/sim/link.ts';
import { parseTopology } from '../../lab/topology.ts';
import { ethernet, Story } from '../support/sim.ts';

export const BRIDGES = [...'abcd'];
export const LINKS = ['a:to-b b:to-a', 'b:to-c c:to-b', 'c:to-d d:to-c', 'd:to-a a:to-d'];
export const idOf = (name) => `02:00:00:00:00:0${BRIDGES.indexOf(name) + 1}`;
export const hostAt = (name, port = 'p') => `0a:00:00:00:0${name}:0${port === 'p' ? 1 : 2}`;
export const hasIsids = (mode) => mode === 'spbm' || mode === 'static';

const NEIGHBORS = { a: 'bd', b: 'ac', c: 'bd', d: 'ac' };

/** The rows of a static VLAN that leads from a to c, and back, by that bridge. */
export const rowsBy = (middle, name) =>
  [...'ac']
    .filter((end) => end !== name && [middle, 'a', 'c'].includes(name))
    .map((end) => ({ address: idOf(end), out: `to-${name === middle ? end : middle}` }));

export const vlanOf = ({ mode, name, vid = 100 }) => ({
  vid,
  mode,
  ...(mode === 'static' && { rows: rowsBy('b', name) }),
});

function plainBridge(place) {
  const { mode, s2is, name } = place;
  const peer = idOf(name === 'a' ? 'c' : 'a');
  const service = { ...(hasIsids(mode) && { isid: 1000 }), ...(mode === 'static' && { peer }) };
  return {
    ...(s2is && 'ab'.includes(name) && { role: 's2is' }),
    // There are roles only where IS-IS runs.
    vlans: [vlanOf(place), ...(s2is && mode.startsWith('fastpath') ? [99] : [])],
    ports: [...NEIGHBORS[name]].map((other) => ({ interface: `to-${other}` })),
    services: 'ac'.includes(name) ? [{ ...service, ports: [{ interface: 'p' }, { interface: 'q' }] }] : [],
  };
}

/** A key such as `services.ports.leaf` goes into the first entry of each list, or into entry `index` of the last. */
function put(map, [key, ...rest], value, index) {
  if (rest.length === 0) return void (map[key] = value);
  const inner = (map[key] ??= {});
  const entry = Array.isArray(inner) ? inner[rest.length === 1 ? index : 0] : inner;
  if (entry !== undefined) put(entry, rest, value, index);
}

/** Each bridge's file. `settings` are `{key, value, on, index}`, and a value may be a function of `{mode, s2is, name}`. */
export function filesOf(place, settings = []) {
  const files = Object.fromEntries(BRIDGES.map((name) => [name, plainBridge({ ...place, name })]));
  for (const { key, value, on = 'abcd', index = 0 } of settings) {
    for (const name of on) {
      const own = typeof value === 'function' ? value({ ...place, name }) : value;
      if (own !== undefined) put(files[name], key.split('.'), structuredClone(own), index);
    }
  }
  return files;
}

export const documentOf = (files) => ({
  topology: { nodes: files, links: LINKS.map((pair) => ({ endpoints: pair.split(' ') })) },
});

/** Modules are loaded only for what comes from a file. */
export const topologyOf = (files) => parseTopology(documentOf(files), fileURLToPath(import.meta.url));

export class Ring extends Story {
  /** What customers have sent while only frames made time pass, for real bridges to repeat. */
  script = [];
  isRecording = true;

  constructor(place, settings) {
    super(topologyOf(filesOf(place, settings)), {});
    Object.assign(this, place, { place, settings });
    this.runUntilConverged();
  }

  wait(span) {
    this.isRecording = false;
    this.advance(span);
  }

  /** From the host on a customer port, to all unless `to` is given. */
  speak(node, port = 'p', fields = {}) {
    const frame = fields.frame ?? ethernet({ from: hostAt(node, port), ...fields });
    const journey = this.send(node, port, frame);
    if (this.isRecording) this.script.push({ node, port, frame, journey });
    return journey;
  }

  /** The customer ports that get such a frame, as 'a:q c:p'. */
  reach(...frame) {
    return this.speak(...frame)
      .deliveries.map(({ node, port }) => `${node}:${port}`)
      .sort()
      .join(' ');
  }

  /** The bridges that known unicast passes, as 'a b c'. */
  way(from = 'a', to = 'c') {
    this.speak(to);
    return this.speak(from, 'p', { to: hostAt(to) })
      .pathTo(to)
      ?.join(' ');
  }

  /** A broadcast of a's host, as it enters the backbone. */
  onWire() {
    return this.speak('a').hops[0].frame;
  }

  /** The frames that a sends to b in that time. */
  overhear(span, cause = () => {}) {
    const frames = [];
    this.link('a', 'b').filter = (frame, from) => from.node.name !== 'a' || frames.push(Buffer.from(frame)) > 0;
    cause();
    this.wait(span);
    return frames;
  }

  /** How many of so many frames from c's host are delivered, if they come to a from the wrong side. */
  strays(count) {
    this.way();
    const { frame } = this.speak('c', 'p', { to: hostAt('a') }).hops.at(-1);
    return Array.from({ length: count }, () => this.send('a', 'to-d', frame).deliveries).flat().length;
  }

  /** A customer's cable between a and c. */
  cable(port) {
    this.isRecording = false;
    const ends = [...'ac'].map((name) => ({ node: this.node(name), port }));
    const link = new Cable(ends, 1500, { ...IDEAL, delay: 5 }, this.clock, () => 0.5);
    for (const end of ends) end.node.cables.set(port, { link, end });
  }

  neighborsUp(node) {
    return this.show(node, 'summary').neighbors;
  }

  /** The same network with one more setting on every bridge. */
  with(key, value) {
    return new Ring(this.place, [...this.settings, { key, value }]);
  }
}
