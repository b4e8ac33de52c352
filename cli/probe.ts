/** What `ping` and `traceroute` share. */
import type { Command } from 'commander';
import { printable } from '../codec/text.ts';
import { requestJson } from '../daemon/client.ts';
import { seconds, type Duration } from '../forwarding/time.ts';
import type { Aim } from '../protocols/cfm/shapes.ts';
import { targetOf, withTargetOptions, type TargetOptions } from './client.ts';
import { timeSpan, wholeNumber } from './values.ts';

export interface ProbeOptions extends TargetOptions {
  readonly vid?: number;
  readonly level?: number;
  readonly timeout?: Duration;
  readonly size?: number;
  readonly json?: boolean;
}

export function withProbeOptions(command: Command, bridge = '<bridge>'): Command {
  return withTargetOptions(command)
    .argument(bridge, 'its name, or its B-MAC')
    .option('--vid <vid>', 'the B-VID (default: the first)', wholeNumber(1, 4094))
    .option('--level <level>', 'the maintenance domain level (default: 4)', wholeNumber(0, 7))
    .option('-W, --timeout <time>', 'how long to wait for replies (default: 1s)', timeSpan(1, seconds(10)))
    .option('--json', 'print the result as JSON');
}

export function probe<Result>(
  route: 'ping' | 'ping-all' | 'traceroute',
  target: string | undefined,
  options: ProbeOptions,
): Promise<Result> {
  const { vid, level, timeout, size } = options;
  const body = { target, vid, level, timeout, size };
  return requestJson(targetOf(options), `/api/v1/${route}`, { method: 'POST', body, timeout: seconds(20) });
}

export function aimText({ name, systemId, vid }: Aim): string {
  return printable(`${name === null ? systemId : `${name} (${systemId})`} on B-VID ${vid}`);
}

export const millisecondsText = (span: Duration): string => `${span.toFixed(2)} ms`;
