/** Cuts a link under traffic, and times the gap that the hosts see. They send no new broadcast. */
import { seconds, type Duration, type Instant } from '../../forwarding/time.ts';
import { endpointText } from '../ends.ts';
import type { Journey } from '../sim/journey.ts';
import type { TopologyLink } from '../topology.ts';
import type { Pair, Testbed } from './testbed.ts';

export interface Repair {
  readonly link: readonly string[];
  /** From the cut until every frame gets through again. Null if that did not happen. */
  readonly outageMs: Duration | null;
  /** All that were sent in that time. */
  readonly controlFrames: number;
}

const PROBE_INTERVAL: Duration = 1;
/** An election or a computation can disturb a path that was already mended, so one good frame proves nothing. */
const PROOF: Duration = 300;
export const LONGEST_OUTAGE: Duration = seconds(10);

export function timeRepair(testbed: Testbed, link: TopologyLink, pairs: readonly Pair[]): Repair {
  const { network } = testbed;
  const ends = link.ends.map(endpointText);
  const cutAt = network.now;
  network.link(ends[0]).cut();

  const probes: { at: Instant; to: string; journey: Journey }[] = [];
  let mendedAt = cutAt;
  let provenUntil = cutAt;
  while (provenUntil - mendedAt < PROOF && mendedAt - cutAt <= LONGEST_OUTAGE) {
    for (const pair of pairs) probes.push({ at: network.now, to: pair.to, journey: testbed.send(pair) });
    network.advance(PROBE_INTERVAL);
    while (probes.at(0)?.journey.inFlight === 0) {
      const { at, to, journey } = probes.shift()!;
      provenUntil = at;
      if (journey.pathTo(to) === undefined) mendedAt = at + PROBE_INTERVAL;
    }
  }
  const outage = Math.round(mendedAt - cutAt);
  return {
    link: ends,
    outageMs: outage <= LONGEST_OUTAGE ? outage : null,
    controlFrames: testbed.controlFrames(cutAt, mendedAt),
  };
}
