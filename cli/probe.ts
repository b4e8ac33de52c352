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
    .option('--vid <vid>', 'the B-VID, or an spbv or fastpath-trees VLAN (default: the first)', wholeNumber(1, 4094))
    .option('--level <level>', 'the maintenance domain level (default: 4)', wholeNumber(0, 7))
    .option('-W, --timeout <time>', 'how long to wait for replies (default: 1s)', timeSpan(1, seconds(10)))
    .option('--json', 'print the result as JSON');
}

export function probe<Result>(
  route: 'ping' | 'ping-all' | 'path-size' | 'traceroute',
  target: string | undefined,
  options: ProbeOptions,
): Promise<Result> {
  const { vid, level, timeout, size } = options;
  const body = { target, vid, level, timeout, size };
  // A search is many probes, one after another.
  const patience = seconds(route === 'path-size' ? 600 : 20);
  return requestJson(targetOf(options), `/api/v1/${route}`, { method: 'POST', body, timeout: patience });
}

export const vlanText = ({ vid, treeVid }: Pick<Aim, 'vid' | 'treeVid'>): string =>
  treeVid === undefined ? `B-VID ${vid}` : `VLAN ${vid} (tree ${treeVid})`;

/** For when a probe on a source tree goes unanswered. */
export const TREE_CAVEAT =
  "In this VLAN, spbd 0.1.0 and other vendors' bridges drop probes even where data passes, and so do switches on a shared segment.";

export function aimText(aim: Aim): string {
  const { name, systemId } = aim;
  return printable(`${name === null ? systemId : `${name} (${systemId})`} on ${vlanText(aim)}`);
}

export const millisecondsText = (span: Duration): string => `${span.toFixed(2)} ms`;
