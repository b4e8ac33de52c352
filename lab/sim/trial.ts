import { quote } from '../../bridge/config/faults.ts';
import { formatDuration } from '../../bridge/config/fields.ts';
import { UsageError } from '../../bridge/errors.ts';
import { seconds, type Duration, type Instant } from '../../forwarding/time.ts';
import { endpointText } from '../ends.ts';
import type { Topology } from '../topology.ts';
import type { Fault, Step } from './faults.ts';
import type { End, Plugged } from './link.ts';
import { Meter } from './meter.ts';
import { SimNode } from './node.ts';
import { reportOn, type Report, type StepReport } from './report.ts';
import { Simulator, type SimulatorOptions } from './simulator.ts';

export interface TrialOptions extends SimulatorOptions {
  /** How long each step may take to converge and to prove it. */
  readonly limit: Duration;
}

const START: Step = { text: 'start', faults: [] };
const CONDITIONS = { loss: 'controlLoss', repeat: 'duplicate', reorder: 'reorder' } as const;

/** Starts a network, puts it through the steps, and measures what each costs. */
export function runTrial(topology: Topology, steps: readonly Step[], { limit, ...options }: TrialOptions): Report {
  const trial = new Trial(new Simulator(topology, options), limit);
  const reports = [START, ...steps].map((step, index) => trial.take(step, steps.at(index)));
  return reportOn(trial.network, trial.meter, reports);
}

class Trial {
  readonly meter = new Meter();
  private readonly silenced = new Set<End<Plugged>>();

  constructor(
    readonly network: Simulator,
    private readonly limit: Duration,
  ) {
    for (const link of [...network.links, ...network.spokes]) link.filter = this.tap;
  }

  /** Applies a step, and runs until the next is due. */
  take(step: Step, next: Step | undefined): StepReport {
    const { network, meter } = this;
    const began = network.now;
    const due = this.dueTime(next);
    for (const fault of step.faults) this.apply(fault);

    const overtaken = due !== undefined && due - began < this.limit;
    const allowed = overtaken ? due - began : this.limit;
    const took = this.converge(allowed);
    const pdus = meter.collect((at) => took === undefined || at - began <= took);
    const islands = network.islands().length;
    while (due !== undefined && network.now < due) {
      network.advance(Math.min(seconds(1), due - network.now));
      meter.collect(() => false);
    }
    return {
      step: step.text,
      atMs: began,
      outcome: took !== undefined ? 'converged' : overtaken ? 'overtaken' : 'not-converged',
      convergenceMs: took === undefined ? null : Math.round(took * 1000) / 1000,
      islands,
      pdus,
    };
  }

  /** A PDU counts as sent even if the link then loses it. */
  private readonly tap = (frame: Buffer, from: End<Plugged>): boolean => {
    const { node, port } = from;
    if (node instanceof SimNode) this.meter.note(frame, { node, port }, this.network.now);
    return !this.silenced.has(from);
  };

  private dueTime(step: Step | undefined): Instant | undefined {
    if (step?.timing === undefined) return undefined;
    const { now } = this.network;
    const { word, span } = step.timing;
    if (word === 'after') return now + span;
    if (span >= now) return span;
    throw new UsageError(
      `fault ${quote(step.text)}: The fault before it waited for convergence until ${formatDuration(now)}. ` +
        'Give a later time, or use "after" to count from that fault.',
    );
  }

  /** How long the changes went on, if the network is seen to converge in the time allowed. */
  private converge(allowed: Duration): Duration | undefined {
    const { network } = this;
    const until = network.now + allowed;
    try {
      // The simulator looks once a second, and must not run past the next fault.
      return network.runUntilConverged(allowed - (allowed % seconds(1)));
    } catch (error) {
      if (!(error instanceof Error && error.message.includes('has not converged'))) throw error;
      if (network.now < until) network.advance(until - network.now);
      return undefined;
    }
  }

  private apply(fault: Fault): void {
    const { network, silenced } = this;
    if ('chance' in fault) return network.setConditions({ [CONDITIONS[fault.verb]]: fault.chance });
    if ('bridge' in fault) {
      const node = network.node(fault.bridge);
      if (!('withState' in fault)) return node[fault.verb]();
      node.stop();
      return node.start(fault.withState ? 'all' : 'none');
    }
    const link = network.link(endpointText(fault.link.ends[0]));
    if (fault.verb === 'cut') return link.cut();
    if (fault.verb === 'silence') {
      // `link.silence` would take the place of the tap.
      const senders = link.ends.filter((_, side) => fault.from === undefined || fault.from === fault.link.ends[side]);
      return senders.forEach((end) => silenced.add(end));
    }
    for (const end of link.ends) silenced.delete(end);
    link.mend();
    link.filter = this.tap;
  }
}
