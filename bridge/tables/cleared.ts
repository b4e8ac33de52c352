import { listSome } from '../../codec/text.ts';
import type { Instant } from '../../forwarding/time.ts';
import type { Core } from '../core.ts';
import { span } from './format.ts';
import { wholeSeconds } from './time.ts';

const MOST_PORTS_TOLD = 8;

/** For the foot of a table that has counters. */
export function whenCleared({ baselines, ports }: Core, now: Instant): string | undefined {
  const ago = (at: Instant): string => `${span(wholeSeconds(now - at))} ago`;
  const { clearedAt, portsClearedAt } = baselines;
  const later = [...ports.values()].flatMap((port) => {
    const at = portsClearedAt.get(port);
    return at === undefined || at === clearedAt ? [] : `${port.name} ${ago(at)}`;
  });
  const times = [
    ...(clearedAt === undefined ? [] : [ago(clearedAt)]),
    ...(later.length > 0 ? [`on ${listSome(later, MOST_PORTS_TOLD)}`] : []),
  ];
  return times.length > 0 ? `Counters were cleared ${times.join(', and ')}.` : undefined;
}
