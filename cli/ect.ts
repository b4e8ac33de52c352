import type { Command } from 'commander';
import { UsageError } from '../bridge/errors.ts';
import { formatJson, formatTable } from '../bridge/tables/format.ts';
import { formatEct } from '../codec/isis/identifiers.ts';
import { spreadOf } from '../lab/ect/compare.ts';
import { DEFAULT_ROUNDS, RULES, verifyEct } from '../lab/ect/verify.ts';
import { ectFailed, networkOf } from '../lab/plan.ts';
import { loadTopology } from '../lab/topology.ts';
import { isisVlans, speaksIsis } from '../protocols/spb/config/vlans.ts';
import { standardEct, type EctAlgorithm } from '../protocols/spb/paths/ect.ts';
import { HASH_ECT, LINK_ECT, SPREAD_ECT } from '../protocols/spb/paths/ect-classes.ts';
import { EctFailure } from '../protocols/spb/paths/ect-guard.ts';
import { Graph } from '../protocols/spb/paths/graph.ts';
import { printWarnings } from './check.ts';
import { Catalog, nameOf } from './ect/catalog.ts';
import { formatExample, reportOf } from './ect/counter-example.ts';
import { collect, wholeNumber } from './values.ts';

interface Common {
  readonly module?: string[];
  readonly json?: boolean;
}

interface VerifyFlags extends Common {
  readonly topology?: string;
  readonly rounds: number;
  readonly seed: number;
}

interface CompareFlags extends Common {
  readonly vids?: number[];
  readonly set?: string[];
}

export function register(program: Command): void {
  const ect = program.command('ect').description('list, test and compare the algorithms that choose among equal paths');
  const verb = (name: string, description: string): Command =>
    ect
      .command(name)
      .description(description)
      .option('--module <file>', 'a module of algorithms, which is run as code; may be repeated', collect)
      .option('--json', 'print JSON');

  verb('list', 'name the algorithms that are known').action(list);
  verb('verify', 'search for a network on which an algorithm breaks the rules of SPB')
    .argument('[algorithm...]', "names, identifiers or modules' files (default: those of the modules, or else all)")
    .option('--topology <file>', 'try this network too, and load its modules')
    .option('--rounds <count>', 'how many random networks', wholeNumber(1, 1_000_000), DEFAULT_ROUNDS)
    .option('--seed <number>', 'chooses the networks', wholeNumber(0, 2 ** 31), 1)
    .action(verify);
  verb('compare', 'show how sets of algorithms spread traffic over a topology')
    .argument('<topology>', 'a topology file')
    .option('--vids <counts>', 'compare the classes with this many B-VIDs (default: 2,4,8,16)', (typed) =>
      typed.split(',').map(wholeNumber(1, 16)),
    )
    .option('--set <algorithms>', 'a set of your own, such as 1,2,hash-1; may be repeated', collect)
    .action(compare);
}

function list({ module, json }: Common): void {
  const rows = new Catalog(module).all.map((each) => ({ id: formatEct(each.id), name: nameOf(each) }));
  console.log(json ? formatJson(rows) : formatTable(rows, { id: (row) => row.id, name: (row) => row.name }));
}

function verify(typed: string[], { module = [], json, topology: file, rounds, seed }: VerifyFlags): void {
  const topology = file === undefined ? undefined : loadTopology(file);
  const files = typed.filter((each) => /\/|\.([cm]?js|gml|graphml|clab\.ya?ml)$/.test(each));
  const catalog = new Catalog([...module, ...files], topology);
  const named = typed.flatMap((each) => (files.includes(each) ? new Catalog([each]).added : catalog.find(each)));
  const network = topology && networkOf(topology);
  const rows = [named, catalog.added, catalog.all]
    .find(({ length }) => length > 0)!
    .map((algorithm) => {
      const { counterExamples, ...effort } = verifyEct(algorithm, { seed, rounds, network });
      const identity = { id: formatEct(algorithm.id), name: nameOf(algorithm) };
      return {
        ...identity,
        ok: counterExamples.length === 0,
        ...effort,
        counterExamples: counterExamples.map(reportOf),
      };
    });
  if (rows.some(({ ok }) => !ok)) process.exitCode = 1;
  if (json) return console.log(formatJson(rows));

  type Row = (typeof rows)[number];
  const outcome = ({ counterExamples, ties }: Row, rule: string): string =>
    counterExamples.some((each) => each.rule === rule) ? 'FAILS' : ties === 0 ? 'untried' : 'holds';
  const table = formatTable(rows, {
    algorithm: (row) => row.name,
    networks: (row) => row.networks,
    ties: (row) => row.ties,
    ...Object.fromEntries(RULES.map((rule) => [rule, (row: Row) => outcome(row, rule)])),
  });
  const examples = rows.flatMap(({ name, counterExamples }) =>
    counterExamples.map((each) => formatExample(name, each)),
  );
  console.log([table, ...examples].join('\n\n'));
}

const series = (first: number, length: number): number[] => Array.from({ length }, (_, index) => first + index);

/** The first `count` of each class. spread-1 steers away from algorithm 1, so that one leads its set. */
const classesOf = (count: number): [string, number[]][] => [
  ['standard', series(standardEct(1), count)],
  ['link', series(LINK_ECT, count)],
  ['hash', series(HASH_ECT, count)],
  ['spread', [standardEct(1), ...series(SPREAD_ECT, count - 1)]],
];

function compare(file: string, { module, json, set = [], vids }: CompareFlags): void {
  const topology = loadTopology(file);
  const catalog = new Catalog(module, topology);
  const network = networkOf(topology);
  const graph = new Graph(network);
  printWarnings(topology);
  if (topology.bridges.length > 0 && !topology.bridges.some(({ config }) => speaksIsis(config)))
    throw new UsageError(`${file} has only Fastpath VLANs, which use no ECT algorithm. Try "spbd sim --compare".`);
  if (graph.to.length === 0) throw new UsageError(`${file} has no usable link between bridges. Add some.`);

  const byIds = (ids: number[]): EctAlgorithm[] => ids.map((id) => catalog.find(formatEct(id)));
  const configured = isisVlans(topology.bridges[0].config).map(({ ect }) => ect);
  const sets: (readonly [string, readonly EctAlgorithm[]])[] = [
    ['configured', byIds(configured)],
    ...set.map((typed) => [typed, typed.split(',').map((each) => catalog.find(each.trim()))] as const),
    ...catalog.added.map((each) => [nameOf(each), [each]] as const),
    ...(vids ?? (set.length > 0 ? [] : [2, 4, 8, 16]))
      .flatMap(classesOf)
      .map(([name, ids]) => [name, byIds(ids)] as const),
  ];
  const rows = sets
    .filter(([, algorithms]) => algorithms.length > 0)
    .map(([name, algorithms]) => {
      try {
        const ids = algorithms.map(({ id }) => formatEct(id));
        return { set: name, algorithms: ids, ...spreadOf(network, algorithms, graph) };
      } catch (error) {
        throw error instanceof EctFailure ? ectFailed(error) : error;
      }
    });
  if (json) return console.log(formatJson(rows));

  const share = (part: number, all: number): string => `${((100 * part) / (all || 1)).toFixed(1)}%`.padStart(10);
  const [{ pairs, links, paths, meanLoad }] = rows;
  console.log(`${pairs} pairs of bridges exchange one unit each, over ${links} links and ${paths} equal-cost paths.`);
  console.log(`The mean load of a link is ${meanLoad.toFixed(1)}.\n`);
  console.log(
    formatTable(rows, {
      set: (row) => row.set,
      'b-vids': (row) => row.algorithms.length,
      'links used': (row) => share(row.linksUsed, row.links),
      'paths used': (row) => share(row.pathsUsed, row.paths),
      'busiest link': (row) => row.busiestLoad.toFixed(1).padStart(12),
    }),
  );
}
