import type { Rig } from '../../support/rig.ts';

export interface Settings {
  rounds: number;
  seconds: number;
}

/** The default export of each NAME.bench.ts. Whatever it starts in the rig is stopped afterwards. */
export interface Benchmark {
  title: string;
  run(rig: Rig, settings: Settings): Promise<Result[]>;
}

/** A figure is the median of its samples. */
export interface Result {
  label: string;
  unit: string;
  samples: number[];
  atLeast?: number;
  atMost?: number;
}

export function median(values: number[]): number {
  const sorted = values.toSorted((a, b) => a - b);
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
}

/** Measures each contender once a round, starting each round with the next one, so that drift favours none. */
export async function interleave<Contender extends { label: string }>(
  contenders: Contender[],
  { rounds }: Settings,
  unit: string,
  measure: (contender: Contender) => Promise<number>,
): Promise<Result[]> {
  const results = contenders.map(({ label }) => ({ label, unit, samples: [] }));
  for (let round = 0; round < rounds; round++) {
    for (let step = 0; step < contenders.length; step++) {
      const index = (round + step) % contenders.length;
      const sample = await measure(contenders[index]);
      // A peer that carries nothing would make any ratio look good.
      if (!(sample > 0)) throw new Error(`${contenders[index].label} measured ${sample} ${unit}`);
      results[index].samples.push(sample);
    }
  }
  return results;
}

/** Compares round by round. */
export function ratio(ours: Result, peer: Result, target: Pick<Result, 'atLeast' | 'atMost'> = {}): Result {
  const samples = ours.samples.map((sample, round) => sample / peer.samples[round]);
  return { label: `${ours.label} / ${peer.label}`, unit: 'times', samples, ...target };
}

export function describe({ label, unit, samples, atLeast, atMost }: Result): { line: string; missed: boolean } {
  const figure = (value: number) => (value >= 100 ? value.toFixed(0) : value.toPrecision(3));
  const middle = median(samples);
  const missed = !(middle >= (atLeast ?? -Infinity) && middle <= (atMost ?? Infinity));
  const range = samples.length > 1 ? `(${figure(Math.min(...samples))} to ${figure(Math.max(...samples))})` : '';
  const target = [atLeast !== undefined && `at least ${atLeast}`, atMost !== undefined && `at most ${atMost}`]
    .filter(Boolean)
    .join(' and ');
  const verdict = target && `${target}: ${missed ? 'MISSED' : 'met'}`;
  const line = `${label.padEnd(34)}${figure(middle).padStart(7)} ${unit.padEnd(7)}${range.padEnd(20)}${verdict}`;
  return { line: line.trimEnd(), missed };
}
