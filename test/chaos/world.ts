/** A design at work in the simulator, with the record of what has been done to it. */
import { problemsOf } from '../../bridge/problems.ts';
import { checkDocument } from '../../daemon/config/overlay.ts';
import { Effort } from '../../protocols/spb/paths/work.ts';
import { Cable, IDEAL } from '../../lab/sim/link.ts';
import { Simulator } from '../../lab/sim/simulator.ts';
import { parseTopology } from '../../lab/topology.ts';
import { checkCycles } from './cycles.ts';
import { Violation } from './violation.ts';

/** In one virtual second. The busiest of 10,000 sound seeds stays far below it. */
const MOST_EVENTS = 50_000;

export class World extends Simulator {
  /** The bridges whose configuration is behind the design. */
  stale = new Set();
  /** The ends of links whose frames are lost. */
  mute = new Set();
  /** As `bridge:port`, the ports that lead to a host whatever their bridge takes them for. */
  hostPorts = new Set();
  /** The ports that have been seen to have a neighbor. A restart or a removal makes new ones. */
  acquainted = new WeakSet();
  /** By `bridge:port`, plugged in or not. */
  #cables = new Map();

  constructor(design, seed, tell) {
    super(parseTopology(design.topology()), { seed });
    this.design = design;
    this.tell = (words) => tell(this.now, words);
    const { random, pick } = design.dice;
    const longest = pick([0.2, 2, 20]);
    for (const link of this.links) {
      Object.assign(link.conditions, { delay: longest * random(), jitter: (longest / 4) * random() });
      for (const end of link.ends) this.#cables.set(`${end.node.name}:${end.port}`, { link, end });
      link.filter = (_, from) => !this.mute.has(from);
    }
    this.#boundEvents();
  }

  reload(name) {
    if (!this.stale.delete(name)) return;
    this.tell(`reload ${name}`);
    const node = this.node(name);
    const ends = this.design.endsOf(name);
    // A paused bridge reloads when it resumes, and only then are its cables moved.
    const inTurn = (work) => (node.paused ? node.act(work) : work());
    inTurn(() => ends.forEach((end) => end.removed || this.#plug(node, end, true)));
    node.configure(checkDocument(this.design.document(name)));
    inTurn(() => ends.forEach((end) => end.removed && this.#plug(node, end, false)));
  }

  noteNeighbors() {
    for (const { bridge } of this.running) for (const port of bridge.joinedPorts) this.acquainted.add(port);
  }

  problemsAt(name) {
    return problemsOf(this.node(name).bridge, this.now);
  }

  /** Without a cable, a customer's port would lose its carrier on joining the backbone. */
  cableHost(name, port) {
    const end = { node: this.node(name), port };
    const host = { node: { name: 'host', receive() {}, updateLink() {} }, port: 'eth0' };
    const link = new Cable([end, host], this.links[0].mtu, IDEAL, this.clock, end.node.random);
    end.node.cables.set(port, { link, end });
    this.hostPorts.add(`${name}:${port}`);
  }

  /** A port that has left the backbone may be a customer's, so its cable is taken out. The far end keeps its carrier. */
  #plug(node, end, isIn) {
    const cable = this.#cableAt(end);
    if (node.cables.has(end.port) === isIn) return;
    cable.end.port = isIn ? end.port : `${end.port}(unplugged)`;
    if (isIn) node.cables.set(end.port, cable);
    else node.cables.delete(end.port);
    node.updateLink(end.port);
  }

  #cableAt({ node, port }) {
    return this.#cables.get(`${node}:${port}`);
  }

  /**
   * Makes a Full IS compute as in a large network: a row in each slice, and `pause` between slices. Returns what undoes
   * that.
   */
  slowDown({ computer, sliceTimer }, pause) {
    const { compute } = Object.getPrototypeOf(computer);
    const { set } = Object.getPrototypeOf(sliceTimer);
    sliceTimer.set = (at) => set.call(sliceTimer, at + pause);
    computer.compute = function* (...values) {
      const run = compute.apply(computer, values);
      for (;;) {
        const { entry } = Effort;
        Effort.entry = Infinity;
        let step;
        try {
          step = run.next();
        } finally {
          Effort.entry = entry;
        }
        if (step.done) return;
        yield step.value;
      }
    };
    return () => {
      delete sliceTimer.set;
      delete computer.compute;
    };
  }

  /** Whether a frame that is sent by this port reaches a running bridge. */
  carries(from) {
    const { link, end } = this.#cableAt(from);
    const isServed = ({ node, port }) => node.running && node.cables.has(port);
    return link.carrier && !this.mute.has(end) && link.ends.every(isServed);
  }

  /** The bridge's links that work both ways. */
  soundEnds(name) {
    return this.design.endsOf(name).filter((end) => this.carries(end) && this.carries(end.far));
  }

  /** The names of the running bridges, in the groups that sound links join. No bridge is asked. */
  parts() {
    const unseen = new Set(this.running.map(({ name }) => name));
    return [...unseen].flatMap((first) => {
      if (!unseen.delete(first)) return [];
      const part = [first];
      for (const name of part)
        for (const { far } of this.soundEnds(name)) if (unseen.delete(far.node)) part.push(far.node);
      return [part];
    });
  }

  /** A storm of control frames, or a timer that never lets time pass, would otherwise hang the run. */
  #boundEvents() {
    const { clock } = this;
    const step = clock.step.bind(clock);
    let [since, events] = [0, 0];
    clock.step = (limit) => {
      if (clock.now - since >= 1000) [since, events] = [clock.now, 0];
      if (++events > MOST_EVENTS) throw new Violation('bounded', `more than ${MOST_EVENTS} events in one second`);
      const stepped = step(limit);
      checkCycles(this);
      return stepped;
    };
  }
}
