/** Networks of regular shapes, and random ones. */
import { UsageError } from '../../bridge/errors.ts';
import { seeded } from '../sim/random.ts';
import { cabler, type Draft } from './draft.ts';
import { addHosts } from './hosts.ts';

const MOST_BRIDGES = 10_000;
const MOST_LINKS = 25_000;

export interface ShapeOptions {
  readonly hosts: number;
  readonly name?: string;
  /** These two are for `random`. */
  readonly seed?: number;
  readonly links?: number;
}

type Pair = readonly [string, string];

interface Graph {
  readonly bridges: string[];
  readonly pairs: Pair[];
  /** The bridges that may have hosts, if not all. */
  readonly edge?: string[];
}

interface Shape {
  /** What the sizes mean, with an example. */
  readonly usage: string;
  /** The least of each size. Only the first must be given. */
  readonly least: readonly number[];
  build(sizes: readonly number[], options: ShapeOptions): Graph;
}

function checkCount(count: number, most: number, things: string): void {
  if (count > most)
    throw new UsageError(`That makes ${count} ${things}, and the limit is ${most}. Give a smaller size.`);
}

function numbered(prefix: string, count: number): string[] {
  checkCount(count, MOST_BRIDGES, 'bridges');
  return Array.from({ length: count }, (_, index) => `${prefix}${index + 1}`);
}

const inLine = (names: readonly string[]): Pair[] => names.slice(1).map((name, index) => [names[index], name]);

function chain([size]: readonly number[]): Graph {
  const bridges = numbered('b', size);
  return { bridges, pairs: inLine(bridges) };
}

function ring([size]: readonly number[]): Graph {
  const bridges = numbered('b', size);
  return { bridges, pairs: inLine([...bridges, bridges[0]]) };
}

function grid([height, width = height]: readonly number[]): Graph {
  checkCount(height * width, MOST_BRIDGES, 'bridges');
  const rows = numbered('r', height).map((row) => numbered(`${row}c`, width));
  const columns = rows[0].map((_, column) => rows.map((row) => row[column]));
  return { bridges: rows.flat(), pairs: [...rows, ...columns].flatMap(inLine) };
}

function leafSpine([leafCount, spineCount = 2]: readonly number[]): Graph {
  checkCount(leafCount + spineCount, MOST_BRIDGES, 'bridges');
  checkCount(leafCount * spineCount, MOST_LINKS, 'links');
  const [leaves, spines] = [numbered('leaf', leafCount), numbered('spine', spineCount)];
  const pairs = leaves.flatMap((leaf) => spines.map((spine): Pair => [leaf, spine]));
  return { bridges: [...spines, ...leaves], pairs, edge: leaves };
}

/** A random tree, which makes it connected, and then links between bridges that have none. */
function random([size]: readonly number[], { seed = 1, links }: ShapeOptions): Graph {
  const bridges = numbered('b', size);
  const most = Math.min((size * (size - 1)) / 2, MOST_LINKS);
  const count = links ?? Math.min(Math.floor(1.5 * size), most);
  if (count < size - 1 || count > most) {
    throw new UsageError(`${count} links cannot join ${size} bridges. Give --links from ${size - 1} to ${most}.`);
  }
  const next = seeded(seed);
  const below = (limit: number): number => Math.floor(next() * limit);
  const chosen = new Set<number>();
  for (let index = 1; index < size; index++) chosen.add(below(index) * size + index);
  while (chosen.size < count) {
    const [one, other] = [below(size), below(size)];
    if (one < other) chosen.add(one * size + other);
  }
  const codes = [...chosen].sort((one, other) => one - other);
  return { bridges, pairs: codes.map((code) => [bridges[Math.floor(code / size)], bridges[code % size]]) };
}

const SHAPES = {
  ring: { usage: 'the number of bridges, at least 3, as in "ring 5"', least: [3], build: ring },
  chain: { usage: 'the number of bridges, at least 1, as in "chain 3"', least: [1], build: chain },
  grid: { usage: 'the numbers of rows and columns, each at least 1, as in "grid 3 4"', least: [1, 1], build: grid },
  'leaf-spine': {
    usage: 'the numbers of leaves and spines, each at least 1, as in "leaf-spine 4 2"',
    least: [1, 1],
    build: leafSpine,
  },
  random: { usage: 'the number of bridges, at least 1, as in "random 20"', least: [1], build: random },
} satisfies Record<string, Shape>;

export type ShapeName = keyof typeof SHAPES;

/** `typed` holds the sizes, apart or as in 3x4. */
export function generate(shape: ShapeName, typed: readonly string[], options: ShapeOptions): Draft {
  const { usage, least, build }: Shape = SHAPES[shape];
  const sizes = typed.flatMap((word) => word.split(/[x×]/i)).map((word) => (/^\d{1,15}$/.test(word) ? +word : NaN));
  if (sizes.length === 0 || !sizes.every((size, index) => size >= least[index])) {
    throw new UsageError(`"${[shape, ...typed].join(' ')}" cannot be made. Give ${usage}.`);
  }
  const randomFlags = (['seed', 'links'] as const).filter((flag) => options[flag] !== undefined);
  if (shape !== 'random' && randomFlags.length > 0) {
    throw new UsageError(`--${randomFlags[0]} is only for the shape "random". Leave it out.`);
  }
  const { bridges, pairs, edge } = build(sizes, options);
  const flags = [...randomFlags, 'hosts' as const].map((flag) => `--${flag} ${options[flag]}`);
  const join = cabler();
  const draft = {
    name: options.name ?? shape,
    heading: [`Made by: spbd lab generate ${[shape, ...sizes, ...flags].join(' ')}`],
    nodes: bridges.map((name) => ({ name, keys: {} })),
    links: pairs.map((pair) => ({ ends: join(...pair) })),
  };
  addHosts(draft, options.hosts, edge);
  return draft;
}
