/** Every metric: those of the process, and then the bridge's. */
import type { Bridge } from '../bridge/bridge.ts';
import { metricsOf } from '../bridge/core-metrics.ts';
import { by, counter, gauge, inSeconds, one, within, type MetricFamily, type Series } from '../bridge/metrics.ts';
import { problemsOf } from '../bridge/problems.ts';
import { PROBLEMS } from '../daemon/problems.ts';
import type { Duration, Instant } from '../forwarding/time.ts';
import { PROTOCOLS } from '../protocols/index.ts';

export interface MetricsSource {
  readonly version: string;
  readonly runtime: {
    readonly bridge: Bridge;
    readonly faults: number;
    readonly events: {
      readonly counts: Readonly<Record<string, number>>;
      readonly limiter: { readonly suppressed: number };
    };
    now(): Instant;
  };
  /** When the API's certificate expires, in Unix milliseconds; undefined without TLS. */
  certificateExpiry?(): number | undefined;
  health(): { readonly storeFailing: boolean; readonly reloadFailing: boolean };
}

function cpuTime(): Duration {
  const { user, system } = process.cpuUsage();
  return (user + system) / 1000;
}

const build: Series<MetricsSource> = {
  labels: ['version', 'node_version'],
  read: ({ version }) => [[1, version, process.versions.node]],
};

const problems: Series<MetricsSource> = {
  labels: ['code'],
  read({ runtime }, now) {
    const codes = problemsOf(runtime.bridge, now).map(({ code }) => code);
    return Object.keys(PROBLEMS).map((code) => [codes.filter((each) => each === code).length, code]);
  },
};

const certificateExpiry: Series<MetricsSource> = {
  labels: [],
  read(source) {
    const time = source.certificateExpiry?.();
    return time === undefined ? [] : [[inSeconds(time)]];
  },
};

// prettier-ignore
const PROCESS: readonly MetricFamily<MetricsSource>[] = [
  gauge('build_info', 'Always 1.', build),
  gauge('problem', 'Problems of each kind that "spbd show problems" lists.', problems),
  gauge('store_failing', '1 while the state cannot be written.', one((source) => source.health().storeFailing)),
  gauge('reload_failing', '1 if the last reload was refused.', one((source) => source.health().reloadFailing)),
  gauge('certificate_expiry_time_seconds', "When the API's certificate expires, in Unix time.", certificateExpiry),
  counter('events_total', 'Events, suppressed ones included.', by('level', (source) => source.runtime.events.counts)),
  counter('events_suppressed_total', 'Events that the rate limit kept out of the log and the history.',
    one((source) => source.runtime.events.limiter.suppressed)),
  counter('internal_errors_total', 'Bugs that the bridge met and survived.', one((source) => source.runtime.faults)),
  gauge('process_start_time_seconds', 'When the process started, in Unix time.',
    one(() => inSeconds(performance.timeOrigin))),
  gauge('process_resident_memory_bytes', 'Resident memory.', one(() => process.memoryUsage.rss())),
  counter('process_cpu_seconds_total', 'Processor time, user and system.', one(() => inSeconds(cpuTime()))),
  counter('busy_seconds_total', 'Time that the forwarding thread was not idle. A rate of 1 is saturation.',
    one(() => inSeconds(performance.eventLoopUtilization().active))),
];

export const FAMILIES = [...PROCESS, ...within(metricsOf(PROTOCOLS), ({ runtime }: MetricsSource) => runtime.bridge)];
