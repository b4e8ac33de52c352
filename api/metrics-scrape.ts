/** Reads the families and has prom-client write them out, a slice at a time, with the ports served in between. */
import { setImmediate as nextTurn } from 'node:timers/promises';
import { Counter, Gauge, Registry } from 'prom-client';
import type { MetricFamily, Sample } from '../bridge/metrics.ts';
import { FAMILIES, type MetricsSource } from './metrics-families.ts';

/** About a millisecond's work, which is also what data frames get at a time. */
const SLICE = 250;

export async function scrape(source: MetricsSource): Promise<Buffer> {
  source.runtime.bridge.core.host.collectCounters?.();
  const parts: Buffer[] = [];
  let sinceTurn = 0;
  for (const family of FAMILIES) {
    let first = true;
    for (const samples of slices(family.read(source, source.runtime.now()))) {
      const text = await format(family, samples);
      // The lines HELP and TYPE may stand only once.
      parts.push(Buffer.from(`${first ? text : text.replace(/^(#.*\n)+/, '')}\n`));
      first = false;
      sinceTurn += samples.length;
      if (sinceTurn < SLICE) continue;
      sinceTurn = 0;
      await nextTurn();
    }
  }
  return Buffer.concat(parts);
}

function* slices(samples: Iterable<Sample>): Generator<Sample[]> {
  let slice: Sample[] = [];
  for (const sample of samples) {
    if (slice.push(sample) < SLICE) continue;
    yield slice;
    slice = [];
  }
  if (slice.length > 0) yield slice;
}

/** Nothing is kept between scrapes, so the series of a port or service go when it does. */
function format(
  { name, type, help, labels: labelNames }: MetricFamily<MetricsSource>,
  samples: Sample[],
): Promise<string> {
  const registry = new Registry();
  const metric = new (type === 'counter' ? Counter : Gauge)({ name, help, labelNames, registers: [registry] });
  for (const [value, ...labels] of samples) {
    const named = Object.fromEntries(labelNames.map((label, index) => [label, labels[index]]));
    if (metric instanceof Gauge) metric.set(named, Number(value));
    else metric.inc(named, Number(value));
  }
  return registry.getSingleMetricAsString(name);
}
