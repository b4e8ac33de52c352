/** Faults in a planner's words: `cut a b`, `at 30s kill c`, `after 50ms silence a to b, loss 10%`. */
import { quote, suggest } from '../../bridge/config/faults.ts';
import { duration, readInteger } from '../../bridge/config/fields.ts';
import { UsageError } from '../../bridge/errors.ts';
import { seconds, type Duration } from '../../forwarding/time.ts';
import { endpointText } from '../ends.ts';
import type { LinkEnd, Topology, TopologyLink } from '../topology.ts';

export type Fault =
  | { readonly verb: 'cut' | 'mend'; readonly link: TopologyLink }
  /** With `from`, only what that end sends is lost. */
  | { readonly verb: 'silence'; readonly link: TopologyLink; readonly from?: LinkEnd }
  | { readonly verb: 'stop' | 'kill' | 'pause' | 'resume'; readonly bridge: string }
  | { readonly verb: 'start' | 'restart'; readonly bridge: string; readonly withState: boolean }
  | { readonly verb: 'loss' | 'repeat' | 'reorder'; readonly chance: number };

/** `at` counts from the start of the run, and `after` from the step before. */
export interface Timing {
  readonly word: 'at' | 'after';
  readonly span: Duration;
}

/** Faults that strike together. With no timing they wait for the network to converge. */
export interface Step {
  readonly text: string;
  readonly timing?: Timing;
  readonly faults: readonly Fault[];
}

const VERBS = 'cut silence mend stop kill start restart pause resume loss repeat reorder random'.split(' ');
const MOST_RANDOM = 10_000;
const TIME = duration(0, seconds(86_400));

/** Reads one line. `random N` gives N, the number of steps to make up. Throws a UsageError with cause and mend. */
export function parseStep(line: string, topology: Topology): Step | number {
  const text = line.trim().replace(/\s+/g, ' ');
  const random = /^random(?: (.*))?$/.exec(text);
  if (random) {
    return readInteger(random[1] ?? '', 1, MOST_RANDOM) ?? refuse(`Give random a count from 1 to ${MOST_RANDOM}.`);
  }
  const timed = /^(at|after)(?: (\S+(?: (?:ms|s|m|min|h)\b)?) ?(.*))?$/.exec(text);
  const faults = (timed ? (timed[3] ?? '') : text).split(',');
  return {
    text,
    timing: timed ? { word: timed[1] as Timing['word'], span: readTime(timed[2]) } : undefined,
    faults: faults.map((fault) => parseFault(fault.trim().split(' '), topology)),
  };
}

/** A percentage with its sign, so that 0.1 cannot be taken for either 0.1% or 10%. */
export function readChance(text: string): number | undefined {
  const percent = /^(\d+(\.\d+)?%|0)$/.test(text) ? parseFloat(text) : NaN;
  return percent <= 100 ? percent / 100 : undefined;
}

/** The links that join two bridges, hubs or switches. Hosts are not simulated. */
export function trunksOf({ bridges, switches = [], links }: Topology): TopologyLink[] {
  const names = new Set([...bridges, ...switches].map(({ name }) => name));
  return links.filter(({ ends }) => ends.every(({ node }) => names.has(node)));
}

function refuse(message: string): never {
  throw new UsageError(message);
}

function readTime(text: string | undefined): Duration {
  const { data, error } = TIME.safeParse(text);
  return data ?? refuse(`The time ${error?.issues[0].message}`);
}

function parseFault([verb, ...words]: string[], topology: Topology): Fault {
  if (words.includes('at') || words.includes('after')) {
    if (words.length > 2 && TIME.safeParse(words.at(-1)).success) refuse('Put the time first: "at 30s cut a b".');
  }
  switch (verb) {
    case 'cut':
    case 'mend':
      return { verb, link: findLink(verb, words, topology) };
    case 'silence': {
      if (words.length !== 3 || words[1] !== 'to') return { verb, link: findLink(verb, words, topology) };
      const link = findLink(verb, [words[0], words[2]], topology);
      return { verb, link, from: link.ends.find((end) => isEnd(words[0], end)) };
    }
    case 'stop':
    case 'kill':
    case 'pause':
    case 'resume':
      return { verb, bridge: onlyBridge(verb, words, topology) };
    case 'start':
    case 'restart': {
      const withState = words.slice(1).join(' ') === 'with state';
      return { verb, bridge: onlyBridge(verb, withState ? [words[0]] : words, topology), withState };
    }
    case 'loss':
    case 'repeat':
    case 'reorder':
      return {
        verb,
        chance: readChance(words.join('')) ?? refuse(`Give a share from 0% to 100%, as in "${verb} 10%".`),
      };
    case 'random':
      return refuse('Random faults take no time and no company. Give "random N" by itself.');
    case '':
      return refuse('A fault is missing. Give one such as "cut a b".');
    default:
      return refuse(`There is no fault ${quote(verb)}. ${suggest(verb, VERBS)}`);
  }
}

function onlyBridge(verb: string, words: string[], topology: Topology): string {
  if (words.length !== 1) refuse(`Name one bridge, as in "${verb} a". For two at once: "${verb} a, ${verb} b".`);
  return findBridge(words[0], topology);
}

function findBridge(name: string, { bridges, hosts }: Topology): string {
  const names = bridges.map((bridge) => bridge.name);
  if (names.includes(name)) return name;
  if (hosts.some((host) => host.name === name))
    refuse(`${name} is a host, and hosts are not simulated. Name a bridge.`);
  return refuse(`There is no bridge ${quote(name)}. ${suggest(name, names)}`);
}

const isEnd = (word: string, end: LinkEnd): boolean => word === end.node || word === endpointText(end);

function findLink(verb: string, words: string[], topology: Topology): TopologyLink {
  if (words.length !== 2 && !(words.length === 1 && words[0].includes(':'))) {
    refuse(`Name a link by its two bridges or by one port, as in "${verb} a b" or "${verb} a:eth1".`);
  }
  const [bridge] = words
    .map((word) => word.split(':')[0])
    .map((node) => (topology.switches?.some(({ name }) => name === node) ? node : findBridge(node, topology)));
  const ways = trunksOf(topology).flatMap((link) =>
    [link.ends, [link.ends[1], link.ends[0]]]
      .filter(([near]) => near.node === bridge)
      .map(([near, far]) => ({ link, near, far })),
  );
  const found = ways.filter(({ near, far }) => isEnd(words[0], near) && (words.length === 1 || isEnd(words[1], far)));
  if (found.length === 1) return found[0].link;
  if (found.length > 1) {
    refuse(
      `More than one link joins them. Name the port: ${found.map(({ near }) => endpointText(near)).join(' or ')}.`,
    );
  }
  const known = ways.map(({ near, far }) => `${near.port} to ${endpointText(far)}`).join(', ');
  return refuse(`There is no such link. ${bridge} has ${known || 'no link to a bridge'}.`);
}
