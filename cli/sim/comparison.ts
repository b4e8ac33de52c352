/** What `spbd sim --compare` prints: a column for each scheme. */
import { formatDuration } from '../../bridge/config/fields.ts';
import { formatTable } from '../../bridge/tables/format.ts';
import type { Comparison, SchemeReport } from '../../lab/compare/compare.ts';
import { LONGEST_OUTAGE } from '../../lab/compare/repair.ts';

export interface NamedComparison extends Comparison {
  readonly topology: string;
  readonly seed: number;
}

type Figure = (report: SchemeReport) => string | number | undefined;

const percent = (share: number): string => `${(100 * share).toFixed(1)}%`;
const simulated =
  (figure: Figure): Figure =>
  (report) =>
    report.controlFrames ? figure(report) : 'not simulated';

export function formatComparison({
  topology,
  seed,
  bridges,
  links,
  turns,
  hosts,
  pairs,
  schemes,
}: NamedComparison): string {
  const figures: Record<string, Figure> = {
    'pairs delivered': ({ delivered }) => delivered,
    'on a shortest path': ({ stretch }) => (stretch ? percent(stretch.shortest) : undefined),
    'mean stretch': ({ stretch }) => stretch?.mean.toFixed(3),
    'worst stretch': ({ stretch }) => stretch?.worst.toFixed(2),
    'links used': ({ linksUsed }) => linksUsed,
    'prohibited turns': ({ prohibitedTurns }) => (turns > 0 ? percent(prohibitedTurns / turns) : undefined),
    'control frames to start': simulated(({ controlFrames }) => controlFrames?.start),
    'control frames/s at rest': simulated(({ controlFrames }) => controlFrames?.perSecond.toFixed(0)),
    'control frames in repair': simulated(({ repair }) => repair?.controlFrames),
    'repair time': simulated(repairTime),
  };
  const columns = schemes.map((report) => [
    report.scheme,
    ([, figure]: [string, Figure]) => figure(report)?.toString() ?? null,
  ]);
  const where = hosts < bridges ? `a sample of ${hosts} (see --hosts)` : 'each';
  return [
    `${topology}, seed ${seed}: ${bridges} bridges, ${links} links, ${turns} turns. A host at ${where}: ${pairs} pairs.`,
    formatTable(Object.entries(figures), { figure: ([name]) => name, ...Object.fromEntries(columns) }),
    [
      ...schemes.flatMap(({ scheme, repair }) => (repair ? `Cut under ${scheme}: ${repair.link.join(' - ')}` : [])),
      'The spanning tree is the one that 802.1D would settle on. Its protocol is not run.',
    ].join('\n'),
  ].join('\n\n');
}

function repairTime({ repair }: SchemeReport): string {
  if (repair === null) return 'no detour';
  return repair.outageMs === null ? `over ${formatDuration(LONGEST_OUTAGE)}` : `${repair.outageMs} ms`;
}
