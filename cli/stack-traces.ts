/** Makes stack traces name the sources of a bundle. Node's own way would read the whole map at every start. */
import { readFileSync } from 'node:fs';
import { SourceMap } from 'node:module';
import { dirname, resolve } from 'node:path';

/** The map is read when a trace is first looked at, and is let go again. */
export function nameSourcesInTraces(bundle: string): void {
  let held: WeakRef<SourceMap> | undefined;

  function describe(site: NodeJS.CallSite): string {
    const text = String(site);
    if (site.getFileName() !== bundle) return text;
    const [line, column] = [site.getLineNumber()!, site.getColumnNumber()!];
    try {
      const map = held?.deref() ?? new SourceMap(JSON.parse(readFileSync(`${bundle}.map`, 'utf8')));
      held = new WeakRef(map);
      const entry = map.findEntry(line - 1, column - 1);
      if (!('originalSource' in entry)) return text;
      const source = resolve(dirname(bundle), entry.originalSource);
      return text.replace(
        `${bundle}:${line}:${column}`,
        () => `${source}:${entry.originalLine + 1}:${entry.originalColumn + 1}`,
      );
    } catch {
      // The error that is being reported matters more than a map that cannot be read.
      return text;
    }
  }

  const nodes = Error.prepareStackTrace;
  Error.prepareStackTrace = (error, sites) => {
    const heading = nodes?.(error, []) ?? Error.prototype.toString.call(error);
    return [heading, ...sites.map(describe)].join('\n    at ');
  };
}
