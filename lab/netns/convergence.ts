/** Judges from the bridges' own answers whether a lab's network has come to rest. */
import { setTimeout as sleep } from 'node:timers/promises';
import type { NeighborRow, Summary } from '../../bridge/tables/shapes.ts';
import { components } from '../../bridge/components.ts';
import { wiresOf } from '../../bridge/foresight.ts';
import { endpointText, linkText } from '../ends.ts';
import type { LinkEnd } from '../topology.ts';
import type { Lab } from './lab.ts';
import type { LabLink } from './registry.ts';

export interface Survey {
  /** Of the bridges that answered. */
  readonly summaries: ReadonlyMap<string, Summary>;
  readonly adjacencies: { readonly up: number; readonly expected: number };
  /** What stands between the network and convergence, causes before effects. Empty once it has converged. */
  readonly obstacles: readonly string[];
}

export interface WaitOptions {
  /** How long the network may go without getting any closer. */
  readonly patienceSeconds: number;
  readonly signal?: AbortSignal;
  readonly onSurvey?: (survey: Survey) => void;
}

const POLL_MS = 100;
const OBSTACLES_SHOWN = 12;

const runningBridges = (lab: Lab): string[] =>
  lab.bridges.map(({ name }) => name).filter((name) => lab.daemon(name).pid !== undefined);

/** Two ports of bridges that hear each other, over a link or through hubs and switches. */
type Pair = Pick<LabLink, 'ends'>;

const isDirect = (lab: Lab, end: LinkEnd): boolean =>
  lab.record.links.some(({ ends }) => ends.includes(end) && ends.every(({ node }) => lab.node(node).kind === 'bridge'));

function pairsOf(lab: Lab, links: readonly LabLink[]): Pair[] {
  const switches = lab.record.nodes.filter(({ kind }) => kind === 'hub' || kind === 'switch');
  return wiresOf(
    links.filter(({ customer }) => !customer),
    switches,
  ).flatMap((wire) => {
    const ends = wire.ends.filter(({ node }) => lab.node(node).kind === 'bridge');
    return ends.flatMap((one, index) => ends.slice(index + 1).map((other): Pair => ({ ends: [one, other] })));
  });
}

/** A stopped bridge or a link that is dead or silent is no obstacle, once its neighbors have noticed. */
export async function survey(lab: Lab, liveLinks: readonly LabLink[]): Promise<Survey> {
  const running = runningBridges(lab);
  const neighbors = new Map<string, NeighborRow[]>();
  const summaries = new Map<string, Summary>();
  const silent: string[] = [];
  await Promise.all(
    running.map(async (name) => {
      try {
        // In this order, so that `settled` covers every adjacency that we saw.
        neighbors.set(name, await lab.show(name, 'neighbors'));
        summaries.set(name, await lab.show(name, 'summary'));
      } catch {
        silent.push(`${name} does not answer; its log is ${lab.daemon(name).logFile}`);
      }
    }),
  );

  const neighborAt = (end: LinkEnd, { ends }: Pair): NeighborRow | undefined => {
    const rows = neighbors.get(end.node)?.filter((row) => row.port === end.port) ?? [];
    const { systemId } = lab.node(ends[ends[0] === end ? 1 : 0].node);
    const its = rows.filter((row) => row.systemId === systemId);
    return its.find(({ state }) => state === 'up') ?? its.at(0) ?? (isDirect(lab, end) ? rows.at(0) : undefined);
  };
  const backbone = pairsOf(lab, lab.record.links);
  const conditions = lab.wires.conditions();
  const carries = (link: LabLink): boolean => !conditions.get(link)?.silent && conditions.get(link)?.loss !== 1;
  const live = new Set(pairsOf(lab, liveLinks.filter(carries)).map(linkText));
  const expected = backbone.filter(
    (link) => live.has(linkText(link)) && link.ends.every(({ node }) => running.includes(node)),
  );
  const failing = expected.flatMap((link) => {
    const faults = link.ends.flatMap((end) => adjacencyFault(end, neighborAt(end, link)) ?? []);
    return faults.length > 0 ? [`${linkText(link)}: ${faults.join('; ')}`] : [];
  });
  const stale = backbone
    .filter((link) => !expected.includes(link))
    .flatMap((link) => link.ends.filter((end) => neighborAt(end, link)?.state === 'up'))
    .map((end) => `${endpointText(end)} has yet to notice that its neighbor is gone`);

  const unsettled = [...summaries].filter(([, summary]) => !summary.settled);
  const differing = differingDatabases(
    expected.filter((link) => link.ends.every((end) => neighborAt(end, link)?.protocols.includes('isis'))),
    summaries,
  );
  const effects = [
    ...unsettled.map(([name]) => `${name} is still flooding or computing`),
    ...differing.map(([a, b]) => `${a} and ${b} hold different databases`),
  ];
  const broken = lab.wires
    .broken()
    .map((link) => `${linkText(link)} is cut, as the wire process has ended; "spbd lab link up" mends it`);
  const causes = [...broken, ...silent, ...failing, ...stale];
  return {
    summaries,
    adjacencies: { up: expected.length - failing.length, expected: expected.length },
    obstacles: causes.length > 0 ? causes : effects,
  };
}

/** Pairs of Full ISs that are joined, directly or through S2ISs, and disagree. */
function differingDatabases(links: readonly Pair[], summaries: ReadonlyMap<string, Summary>): string[][] {
  const pairs = links.map((link) => link.ends.map(({ node }) => node));
  const neighborsOf = (node: string): string[] => pairs.filter((pair) => pair.includes(node)).flat();
  return components(summaries.keys(), neighborsOf).flatMap((island) => {
    const [first, ...rest] = island.filter((node) => summaries.get(node)?.role === 'full');
    const others = rest.filter((node) => summaries.get(node)?.databaseDigest !== summaries.get(first)?.databaseDigest);
    return others.map((other) => [first, other]);
  });
}

export function adjacencyFault({ node }: LinkEnd, neighbor: NeighborRow | undefined): string | undefined {
  if (!neighbor) return `${node} has heard no hello`;
  if (neighbor.problem) return `${node} says "${neighbor.problem}"`;
  return neighbor.state === 'up' ? undefined : `${node} has it as ${neighbor.state}`;
}

/** Fails at once if the daemon of one of `bridges` ends meanwhile. */
export async function converge(lab: Lab, options: WaitOptions, bridges = runningBridges(lab)): Promise<void> {
  const liveLinks = await lab.liveLinks();
  let best = -1;
  let deadline = 0;
  for (;;) {
    options.signal?.throwIfAborted();
    const found = await survey(lab, liveLinks);
    for (const name of bridges) {
      const daemon = lab.daemon(name);
      if (daemon.pid === undefined) throw new Error(`The daemon of ${name} has ended:\n${daemon.lastWords()}`);
    }
    options.onSurvey?.(found);
    if (found.obstacles.length === 0) return;

    const progress = found.summaries.size + found.adjacencies.up;
    if (progress > best) [best, deadline] = [progress, performance.now() + options.patienceSeconds * 1000];
    if (performance.now() > deadline) throw notConverged(lab, found.obstacles);
    await sleep(POLL_MS);
  }
}

function notConverged(lab: Lab, obstacles: readonly string[]): Error {
  const lines = obstacles.slice(0, OBSTACLES_SHOWN);
  if (obstacles.length > lines.length) lines.push(`and ${obstacles.length - lines.length} more`);
  return new Error([`Lab ${lab.name} does not converge.`, ...lines].join('\n  '));
}
