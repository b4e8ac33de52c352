/** The algorithms that an `ect` command may name: ours, a topology's, and those of `--module`. */
import { resolve } from 'node:path';
import { quote } from '../../bridge/config/faults.ts';
import { UsageError } from '../../bridge/errors.ts';
import { formatEct } from '../../codec/isis/identifiers.ts';
import { loadEctModule } from '../../daemon/config/ect-modules.ts';
import type { Topology } from '../../lab/topology.ts';
import { algorithmsOf, ECT_FORMS, ectLabel, readEct } from '../../protocols/spb/config/algorithms.ts';
import type { EctAlgorithm } from '../../protocols/spb/paths/ect.ts';

export const nameOf = ({ id, name }: EctAlgorithm): string => name ?? String(ectLabel(id));

export class Catalog {
  readonly all: readonly EctAlgorithm[];
  /** Those that come from modules. */
  readonly added: readonly EctAlgorithm[];

  constructor(files: readonly string[] = [], topology?: Topology) {
    const named = topology?.bridges.flatMap(({ config }) => config.ectModules) ?? [];
    const ectModules = [...new Set([...named, ...files.map((file) => resolve(file))])];
    this.added = ectModules.flatMap((path) => loadEctModule(path));
    const twin = this.added.find(({ id }, index) => this.added.findIndex((each) => each.id === id) < index);
    if (twin) throw new UsageError(`The modules define ${formatEct(twin.id)} twice. Keep one of the two.`);
    this.all = [...algorithmsOf({ ectModules }).values()];
  }

  find(typed: string): EctAlgorithm {
    const id = readEct(typed);
    const found = this.all.find((each) => (id === undefined ? each.name === typed : each.id === id));
    if (found) return found;
    if (id === undefined) throw new UsageError(`${quote(typed)} is not valid. Give ${ECT_FORMS}.`);
    throw new UsageError(`${formatEct(id)} is not an algorithm that spbd knows. Give its module with --module.`);
  }
}
