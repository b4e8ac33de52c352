/** Which ECT algorithms a configuration knows, what it calls them, and what it announces for them. */
import { readInteger } from '../../../bridge/config/fields.ts';
import type { BackbonePortConfig, Config } from '../../../bridge/config/types.ts';
import { formatEct, IEEE_ECT, parseEct } from '../../../codec/isis/identifiers.ts';
import { STANDARD_ECTS, standardEct, type EctAlgorithm, type EctRegistry } from '../paths/ect.ts';
import { BUILT_IN_ECTS, HASH_ECT, LINK_ECT } from '../paths/ect-classes.ts';
import type { EctData, EctId } from '../paths/network.ts';

/** By absolute path. Only ect-modules.ts adds to it, so to look at a configuration never runs code. */
export const loadedModules = new Map<string, readonly EctAlgorithm[]>();

const registries = new Map<string, EctRegistry>([['', BUILT_IN_ECTS]]);

type Modules = Pick<Config, 'ectModules'>;

/** The same object for the same modules. */
export function algorithmsOf({ ectModules }: Modules): EctRegistry {
  const modules = ectModules.filter((path) => loadedModules.has(path));
  const key = modules.join('\0');
  if (!registries.has(key)) {
    const added = modules.flatMap((path) => loadedModules.get(path)!);
    registries.set(key, new Map([...BUILT_IN_ECTS, ...added.map((each) => [each.id, each] as const)]));
  }
  return registries.get(key)!;
}

export const knowsEct = (config: Modules, ect: EctId): boolean => algorithmsOf(config).has(ect);

export const ECT_FORMS =
  'an algorithm from 1 to 16, one of link-N, hash-N and spread-N with N from 1 to 16, or an identifier such as 00-80-C2-01';

/** The identifier need not be of an algorithm that we know. */
export function readEct(typed: string): EctId | undefined {
  const index = readInteger(typed, 1, 16);
  if (index !== undefined) return standardEct(index);
  const named = [...BUILT_IN_ECTS.values()].find(({ name }) => name === typed.toLowerCase());
  return named?.id ?? parseEct(typed.replace(/^0x/i, ''));
}

/** As files and tables give it: 1 to 16 for a standard algorithm, and otherwise the identifier. */
export const ectLabel = (ect: EctId): number | string => (STANDARD_ECTS.has(ect) ? ect - IEEE_ECT : formatEct(ect));

/** What a port's SPB-A-OALG sub-TLVs hold. */
export function linkDataOf({ linkId, secondaryMetric, ectData }: BackbonePortConfig): EctData[] {
  const word = (ect: EctId, value: number | undefined): EctData[] =>
    value === undefined ? [] : [{ ect, data: value.toString(16).padStart(8, '0') }];
  return [...word(LINK_ECT, linkId), ...word(HASH_ECT, secondaryMetric), ...ectData];
}

export const ectProblem = (ect: EctId, cause: string): string =>
  `ECT ${ectLabel(ect)} failed, so its VLANs have no paths here: ${cause}. Try its module with "spbd ect verify".`;
