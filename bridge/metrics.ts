/**
 * How a metric is declared. The names are promises, and docs/reference/metrics.md lists them.
 *
 * A series exists, at zero, as soon as its port or service does: one that appeared with its first count would hide
 * that count from rate(). No label holds an address or a neighbor's text, so the wire cannot add series.
 */
import { serviceName } from '../forwarding/edge/service-id.ts';
import type { Duration, Instant } from '../forwarding/time.ts';
import type { Core } from './core.ts';

type Value = number | boolean;
export type Sample = readonly [value: Value, ...labels: (string | number)[]];

export interface Series<Subject> {
  readonly labels: readonly string[];
  /** It is read in slices, between which the bridge may be reconfigured. */
  read(subject: Subject, now: Instant): Iterable<Sample>;
}

export interface MetricFamily<Subject> extends Series<Subject> {
  readonly name: string;
  readonly type: 'counter' | 'gauge';
  readonly help: string;
}

const declare =
  (type: 'counter' | 'gauge') =>
  <Subject>(name: string, help: string, series: Series<Subject>): MetricFamily<Subject> => ({
    name: `spbd_${name}`,
    type,
    help,
    ...series,
  });

export const counter = declare('counter');
export const gauge = declare('gauge');

export const one = <Subject>(value: (subject: Subject, now: Instant) => Value): Series<Subject> => ({
  labels: [],
  read: (subject, now) => [[value(subject, now)]],
});

export const by = <Subject>(
  label: string,
  values: (subject: Subject) => Readonly<Record<string, Value>>,
): Series<Subject> => ({
  labels: [label],
  read: (subject) => Object.entries(values(subject)).map(([key, value]) => [value, key]),
});

/** A series for each item, with its key as the label. */
export const each =
  <Holder, Item>(label: string, items: (holder: Holder) => Iterable<Item>, keyOf: (item: Item) => string | number) =>
  <Subject extends Holder>(value: (item: Item, subject: Subject) => Value): Series<Subject> => ({
    labels: [label],
    *read(subject) {
      for (const item of [...items(subject)]) yield [value(item, subject), keyOf(item)];
    },
  });

interface HasCore {
  readonly core: Core;
}

// prettier-ignore
export const perPort = each('port', ({ core }: HasCore) => core.ports.values(), (port) => port.name);
// prettier-ignore
export const perService = each('isid', ({ core }: HasCore) => core.forwarder.edge.services.values(), ({ spec }) => serviceName(spec));

/** The same families, read from whatever holds their subject. */
export const within = <Holder, Subject>(
  families: readonly MetricFamily<Subject>[],
  subjectOf: (holder: Holder) => Subject,
): MetricFamily<Holder>[] =>
  families.map((family) => ({ ...family, read: (holder, now) => family.read(subjectOf(holder), now) }));

export const inSeconds = (duration: Duration): number => duration / 1000;
