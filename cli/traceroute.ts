import type { Command } from 'commander';
import { formatJson, formatTable } from '../bridge/tables/format.ts';
import { counted, printable } from '../codec/text.ts';
import type { Hop, TracerouteResult } from '../protocols/cfm/shapes.ts';
import { aimText, millisecondsText, probe, TREE_CAVEAT, withProbeOptions, type ProbeOptions } from './probe.ts';

type Path = TracerouteResult['paths'][number];

const ENDINGS: Record<Hop['action'], (bridge: string, hop: Hop) => string> = {
  reached: (bridge, { hop }) => `Reached ${bridge} in ${counted(hop, 'hop')}.`,
  forwarded: (bridge, { out }) =>
    `Frames stop after ${bridge}: it sends them out of ${out}, and nothing beyond answers.`,
  rpfc: (bridge, hop) => `Frames stop at ${bridge}: its path back to this bridge does not leave by ${hop.in} (rpfc).`,
  'unknown-destination': (bridge) => `Frames stop at ${bridge}: it has no path to the target.`,
  'port-down': (bridge, { out }) => `Frames stop at ${bridge}: ${out} is down.`,
  'same-port': (bridge, { out }) => `Frames stop at ${bridge}: its path to the target leads back out of ${out}.`,
  'ttl-expired': (bridge) => `The message ran out of hops at ${bridge}.`,
};

export function register(program: Command): void {
  withProbeOptions(program.command('traceroute'))
    .description('list the bridges that data passes on its way to a bridge, by 802.1ag linktrace')
    .action(async (bridge: string, options: ProbeOptions) => {
      const result = await probe<TracerouteResult>('traceroute', bridge, options);
      const text = result.paths.map(
        (path) => `Linktrace to ${aimText(result)}, out of ${path.port}\n${pathText(path)}`,
      );
      const isSilent = result.paths.some(({ hops }) => (hops.at(-1)?.action ?? 'forwarded') === 'forwarded');
      if (isSilent && result.treeVid !== undefined) text.push(TREE_CAVEAT);
      console.log(options.json ? formatJson(result) : text.join('\n\n'));
      if (!result.reached) process.exitCode = 1;
    });
}

function pathText({ port, hops }: Path): string {
  const last = hops.at(-1);
  if (last === undefined) return `Frames stop after this bridge: it sends them out of ${port}, and nothing answers.`;
  const table = formatTable(hops, {
    hop: (hop) => hop.hop,
    bridge: (hop) => hop.name,
    'b-mac': (hop) => hop.systemId,
    in: (hop) => hop.in,
    out: (hop) => hop.out,
    time: (hop) => millisecondsText(hop.roundTrip),
  });
  return `${table}\n${printable(ENDINGS[last.action](last.name ?? last.systemId, last))}`;
}
