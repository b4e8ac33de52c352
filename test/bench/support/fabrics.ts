/** Large networks, made from a fixed seed. Links have one metric, which makes for most ties, but in `weighted`. */
import { bridge, connect, join, mac, networkOf, VLANS } from '../../forwarding/paths-networks.ts';

/** Whole numbers below a limit. The sequence is part of the benchmark: another would make other networks. */
function sequenceOf(seed) {
  let state = Math.imul(seed, 0x9e3779b1);
  return (limit) => {
    state = (Math.imul(state, 1664525) + 1013904223) >>> 0;
    return Math.floor((state / 2 ** 32) * limit);
  };
}

/** Each joins the bridges up, and returns the index of a core bridge. */
const SHAPES = {
  /** A full mesh of 1%, with 10% dual-homed to it, and the rest dual-homed to those. */
  tiers(bridges, random) {
    const cores = Math.max(2, Math.round(bridges.length / 100));
    const middle = Math.round(bridges.length / 10);
    bridges.forEach((each, index) => {
      if (index < cores) return bridges.slice(0, index).forEach((other) => connect(each, other));
      const [first, count] = index < cores + middle ? [0, cores] : [cores, middle];
      const one = random(count);
      for (const up of [one, (one + 1 + random(count - 1)) % count]) connect(each, bridges[first + up]);
    });
    return 0;
  },
  /** A ring with random chords, and four links a bridge on average. The core bridge is the one with most. */
  mesh(bridges, random) {
    bridges.forEach((each, index) => {
      for (const step of [1, 2 + random(bridges.length - 3)]) connect(each, bridges[(index + step) % bridges.length]);
    });
    const degrees = bridges.map((each) => each.links.length);
    return degrees.indexOf(Math.max(...degrees));
  },
  /** The same, with metrics from 1 to 100. */
  weighted(bridges, random) {
    const core = SHAPES.mesh(bridges, random);
    for (const { links } of bridges) for (const link of links) link.metric = 1 + random(100);
    return core;
  },
  /** The core bridge is the one in the middle. */
  grid(bridges) {
    const width = Math.ceil(Math.sqrt(bridges.length));
    bridges.forEach((each, index) => {
      if (index % width > 0) connect(each, bridges[index - 1]);
      if (index >= width) connect(each, bridges[index - width]);
    });
    return (width >> 1) * (width + 1);
  },
};

export const shapes = Object.keys(SHAPES);

/** Four services a bridge, over 16 ECTs. Each has ten members, which all transmit and receive. */
export function fabric(shape: string, size: number) {
  const random = sequenceOf(size);
  const bridges = Array.from({ length: size }, (_, index) =>
    bridge(mac(2 * 2 ** 40 + random(2 ** 20) * 2 ** 20 + index + 1), { priority: 0x8000 }),
  );
  const core = bridges[SHAPES[shape](bridges, random)];
  const others = bridges.filter((each) => each !== core);
  for (let service = 0; service < 4 * size; service++) {
    const members = new Set();
    while (members.size < 10) members.add(others[random(others.length)]);
    for (const member of members) join(member, VLANS[service % 16].vid, 1000 + service);
  }
  return { network: networkOf(bridges), core };
}
