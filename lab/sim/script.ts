import { quote } from '../../bridge/config/faults.ts';
import { formatDuration } from '../../bridge/config/fields.ts';
import { UsageError } from '../../bridge/errors.ts';
import type { Instant } from '../../forwarding/time.ts';
import { endpointText } from '../ends.ts';
import type { Topology, TopologyLink } from '../topology.ts';
import { parseStep, trunksOf, type Fault, type Step } from './faults.ts';
import { seeded, type Random } from './random.ts';

/** Random faults mend something rather than pass this many broken things. */
const MOST_BROKEN = 3;

/** The steps of a run. It follows what they break, so that a step that makes no sense is refused before the run. */
export class Script {
  readonly steps: Step[] = [];
  private readonly brokenLinks = new Map<TopologyLink, 'cut' | 'silence'>();
  private readonly stopped = new Set<string>();
  private readonly paused = new Set<string>();
  private readonly trunks: readonly TopologyLink[];
  /** Not the network's own generator: one seed must give the same faults whatever the roles. */
  private readonly random: Random;
  private earliest: Instant = 0;

  constructor(
    private readonly topology: Topology,
    seed: number,
  ) {
    this.trunks = trunksOf(topology);
    this.random = seeded(~seed);
  }

  /** `origin` tells the user where the line came from. */
  add(line: string, origin = 'fault'): void {
    try {
      const step = parseStep(line, this.topology);
      if (typeof step === 'number') for (let made = 0; made < step; made++) this.add(this.invent());
      else this.append(step);
    } catch (error) {
      throw error instanceof UsageError ? new UsageError(`${origin} ${quote(line)}: ${error.message}`) : error;
    }
  }

  private append(step: Step): void {
    const { word, span = 0 } = step.timing ?? {};
    if (word === 'at' && span < this.earliest) {
      throw new UsageError(`It follows a fault at ${formatDuration(this.earliest)}. List faults in order of time.`);
    }
    this.earliest = word === 'at' ? span : this.earliest + span;
    for (const fault of step.faults) {
      const objection = this.follow(fault);
      if (objection !== undefined) throw new UsageError(objection);
    }
    this.steps.push(step);
  }

  /** Notes what the fault breaks or mends, or returns why it cannot. */
  private follow(fault: Fault): string | undefined {
    const { brokenLinks, stopped, paused } = this;
    if ('chance' in fault) return undefined;
    if ('link' in fault) {
      if (fault.verb === 'mend') {
        return brokenLinks.delete(fault.link) ? undefined : 'The link is whole by then. Cut or silence it first.';
      }
      if (brokenLinks.get(fault.link) === 'cut') return 'The link is already cut by then. Mend it first.';
      brokenLinks.set(fault.link, fault.verb);
    } else if (fault.verb === 'start') {
      if (!stopped.delete(fault.bridge)) return `${fault.bridge} is running by then. Stop it first, or say restart.`;
    } else if (fault.verb === 'resume') {
      if (!paused.delete(fault.bridge)) return `${fault.bridge} is not paused by then. Pause it first.`;
    } else {
      if (stopped.has(fault.bridge)) return `${fault.bridge} is not running by then. Start it first.`;
      if (paused.delete(fault.bridge) && fault.verb !== 'kill')
        return `${fault.bridge} is paused by then. Resume or kill it first.`;
      if (fault.verb !== 'restart') (fault.verb === 'pause' ? paused : stopped).add(fault.bridge);
    }
    return undefined;
  }

  /** Made as words, so that any step of a report can be typed in again. */
  private invent(): string {
    const repairs = [
      ...[...this.brokenLinks.keys()].map((link) => `mend ${this.namesOf(link).join(' ')}`),
      ...[...this.stopped].map((bridge) => `start ${bridge}`),
      ...[...this.paused].map((bridge) => `resume ${bridge}`),
    ];
    const links = this.trunks.filter((link) => !this.brokenLinks.has(link));
    const bridges = this.topology.bridges.filter(({ name }) => !this.stopped.has(name) && !this.paused.has(name));
    if (this.random() < repairs.length / MOST_BROKEN || bridges.length === 0) return this.pick(repairs);
    if (links.length === 0 || this.random() < 0.5) {
      return `${this.pick(['stop', 'kill', 'restart'])} ${this.pick(bridges).name}`;
    }
    const [a, b] = this.namesOf(this.pick(links));
    const oneWay = this.pick([`${a} to ${b}`, `${b} to ${a}`]);
    return this.pick([`cut ${a} ${b}`, `cut ${a} ${b}`, `silence ${a} ${b}`, `silence ${oneWay}`]);
  }

  /** Ports are named only where bridges alone would not tell which link is meant. */
  private namesOf({ ends }: TopologyLink): string[] {
    const nodes = ends.map(({ node }) => node);
    const alike = this.trunks.filter((link) => link.ends.every(({ node }) => nodes.includes(node)));
    return alike.length > 1 || nodes[0] === nodes[1] ? ends.map(endpointText) : nodes;
  }

  private pick<T>(choices: readonly T[]): T {
    return choices[Math.floor(this.random() * choices.length)];
  }
}
