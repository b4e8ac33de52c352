/** What each key means, from the manual's tables, so that an editor and the manual cannot disagree. */
import { readFileSync } from 'node:fs';
import { join } from 'node:path';

/** Each page, and the path under which its keys lie. */
const PAGES = {
  'reference/configuration.md': 'bridge',
  'how-to/authentication.md': 'bridge.authentication',
  'reference/topology.md': 'topology',
};

const plain = (markdown: string): string => markdown.replace(/\[([^\]]*)\]\([^)]*\)/g, '$1').replaceAll('`', '');

/** The paragraph under a heading that is a key, less the sentence that leads to its table. */
function sectionsIn(page: string): [key: string, meaning: string][] {
  return [...page.matchAll(/^#+ `(.*)`\n\n((?:[^|\n].*\n)+)/gm)].map(([, key, paragraph]) => [
    key,
    plain(paragraph)
      .replaceAll('\n', ' ')
      .replace(/(?<=\.) [^.]*: $| $/, ''),
  ]);
}

function tablesIn(page: string): Map<string, string>[] {
  return [...page.matchAll(/^\| Key \|.*\n.*\n((?:\|.*\n)+)/gm)].map(([, rows]) => {
    const cells = [...rows.matchAll(/^\| (`.*?) \|(?:.*\|)? (.*) \|$/gm)];
    return new Map(
      cells.flatMap(([, keys, meaning]) =>
        plain(keys)
          .split(', ')
          .map((key) => [key.replaceAll('[]', ''), plain(meaning)]),
      ),
    );
  });
}

/** `paths` has every key. A table belongs to the map that has most of its keys, whatever heading it stands under. */
export function readMeanings(docs: string, paths: ReadonlySet<string>): Map<string, string> {
  const meanings = new Map<string, string>();
  for (const [page, root] of Object.entries(PAGES)) {
    // The shortest wins a tie, as `vlans` does over `aux-mcid.vlans`.
    const maps = [root, ...[...paths].filter((path) => path.startsWith(`${root}.`))].sort(
      (a, b) => a.length - b.length,
    );
    const text = readFileSync(join(docs, page), 'utf8');
    for (const [key, meaning] of sectionsIn(text)) meanings.set(`${root}.${key}`, meaning);
    for (const table of tablesIn(text)) {
      const fit = (map: string): number => [...table.keys()].filter((key) => paths.has(`${map}.${key}`)).length;
      const best = maps.reduce((one, other) => (fit(other) > fit(one) ? other : one));
      for (const [key, meaning] of table) {
        const map = paths.has(`${best}.${key}`) ? best : maps.find((each) => paths.has(`${each}.${key}`));
        if (map) meanings.set(`${map}.${key}`, meaning);
      }
    }
  }
  return meanings;
}
