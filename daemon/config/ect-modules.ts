/** Loads users' ECT algorithms. This runs their code, so a path must come from a file or the command line. */
import { readFileSync, statSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, resolve } from 'node:path';
import { isRecord, type Report } from '../../bridge/config/faults.ts';
import { UsageError } from '../../bridge/errors.ts';
import { formatEct, IEEE_ECT, parseEct } from '../../codec/isis/identifiers.ts';
import { loadedModules } from '../../protocols/spb/config/algorithms.ts';
import type { EctAlgorithm } from '../../protocols/spb/paths/ect.ts';
import { OWN_ECT } from '../../protocols/spb/paths/ect-classes.ts';
import { describeThrown, guarded } from '../../protocols/spb/paths/ect-guard.ts';
import { refuseImportable } from './document.ts';

/** The text of each module that has been run. Node runs a module once, and never forgets it. */
const sources = new Map<string, string>();

/** Takes an absolute path. Throws a UsageError. */
export function loadEctModule(path: string): readonly EctAlgorithm[] {
  try {
    if (!statSync(path, { throwIfNoEntry: false })?.isFile()) throw new Error('there is no such file');
    const source = readFileSync(path, 'utf8');
    if ((sources.get(path) ?? source) !== source) {
      throw new UsageError(`${path} has changed since it was loaded. Restart the bridge, or give the file a new name.`);
    }
    sources.set(path, source);
    if (!loadedModules.has(path)) loadedModules.set(path, algorithmsIn(createRequire(import.meta.url)(path)));
    return loadedModules.get(path)!;
  } catch (error) {
    if (error instanceof UsageError) throw error;
    refuseImportable(Buffer.from(sources.get(path) ?? ''), path);
    throw new UsageError(
      `${path} cannot be loaded: ${describeThrown(error)}. See docs/how-to/ect-module.md for a module's form.`,
    );
  }
}

function algorithmsIn(exported: unknown): EctAlgorithm[] {
  const all = [isRecord(exported) && 'default' in exported ? exported.default : exported].flat();
  if (all.length === 0) throw new Error('it exports no algorithm');
  return all.map((each: unknown) => {
    if (!isRecord(each) || typeof each.prepare !== 'function') {
      throw new Error('its default export is neither {id, prepare} nor a list of such');
    }
    const id = typeof each.id === 'string' ? parseEct(each.id) : each.id;
    if (typeof id !== 'number' || id >>> 0 !== id) throw new Error('its id is not 32 bits, such as 0x02000001');
    if ([IEEE_ECT, OWN_ECT].includes(id - (id & 0xff))) {
      throw new Error(`${formatEct(id)} lies under the OUI of 802.1 or of spbd, and needs one of your own`);
    }
    const name = typeof each.name === 'string' ? each.name : undefined;
    return guarded({ id, name, prepare: each.prepare.bind(each) });
  });
}

/** Loads the modules that `file` names, and returns their absolute paths; undefined if any is at fault. */
export function loadEctModules(paths: readonly string[], file: string, report: Report): string[] | undefined {
  const loaded = paths.flatMap((typed, index) => {
    const path = resolve(dirname(file), typed);
    try {
      loadEctModule(path);
      return path;
    } catch (error) {
      report(['ect-modules', index], (error as UsageError).message);
      return [];
    }
  });
  return loaded.length === paths.length ? loaded : undefined;
}
