import assert from 'node:assert/strict';
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { test } from 'node:test';
import { fileURLToPath } from 'node:url';
import { parse } from 'yaml';
import { DROP_REASONS } from '../../forwarding/drops.ts';
import { eventKinds } from '../release/surface/events.ts';
import { chain, converged } from '../support/sim.ts';

const ROOT = fileURLToPath(new URL('../..', import.meta.url));
const INDEX = 'docs/README.md';
const NOT_OURS = new Set(['.git', '.ci', 'node_modules', 'dist', 'package-lock.json']);

const read = (file) => readFileSync(join(ROOT, file), 'utf8');
const exists = (file) => existsSync(join(ROOT, file));
const filesIn = (folder) =>
  readdirSync(join(ROOT, folder), { withFileTypes: true })
    .filter(({ name }) => !NOT_OURS.has(name))
    .flatMap((entry) => {
      const path = join(folder, entry.name);
      if (entry.isDirectory()) return filesIn(path);
      return entry.isFile() ? [path] : [];
    });

const pages = filesIn('docs').filter((file) => file.endsWith('.md'));
const withoutCode = (page) => read(page).replace(/^ *```[^]*?^ *```/gm, '');

/** As GitHub makes them: lower case, no punctuation, and a hyphen for each space. */
const anchorsOf = (page) =>
  [...withoutCode(page).matchAll(/^#+ (.*)/gm)].map(([, heading]) =>
    heading
      .toLowerCase()
      .replace(/[^\p{L}\d_ -]/gu, '')
      .replaceAll(' ', '-'),
  );

const linksOf = (page) =>
  [...withoutCode(page).matchAll(/\]\((?![a-z]+:)([^)#]*)(?:#([^)]*))?\)/g)].map(([, path, anchor]) => ({
    from: page,
    file: path === '' ? page : join(dirname(page), path),
    anchor,
  }));

function assertAllResolve(references) {
  assert.notEqual(references.length, 0, 'no reference was found to check');
  const resolves = ({ file, anchor }) => exists(file) && (anchor === undefined || anchorsOf(file).includes(anchor));
  assert.deepEqual(
    references.filter((reference) => !resolves(reference)),
    [],
  );
}

test('every relative link in the README and the manual leads to a file and a heading that exist', () => {
  assertAllResolve(['README.md', ...pages].flatMap(linksOf));
});

test('every page of the manual that a file names exists', () => {
  assertAllResolve(
    filesIn('.').flatMap((from) =>
      [...read(from).matchAll(/(?<![\w-])(docs\/[\w/-]+\.(?:md|png|svg))(?:#([\w-]+))?/g)].map(([, file, anchor]) => ({
        from,
        file,
        anchor,
      })),
    ),
  );
});

test('the index lists every page', () => {
  const listed = new Set(linksOf(INDEX).map(({ file }) => file));
  assert.deepEqual(
    pages.filter((page) => !listed.has(page)),
    [INDEX],
  );
});

/** The words that head the rows of a page's tables, up to a heading. */
const rowsOf = (page, end) =>
  [
    ...read(page)
      .split(end)[0]
      .matchAll(/^\| `([\w-]+)` \|/gm),
  ]
    .map(([, word]) => word)
    .sort();

test('the page of events lists every kind that the source reports, and no other', () => {
  assert.deepEqual(rowsOf('docs/reference/events.md', '## The stream'), Object.keys(eventKinds(ROOT)).sort());
});

test('the page of drop reasons lists every reason, and no other', () => {
  assert.deepEqual(rowsOf('docs/reference/drops.md', '## Rising drops'), Object.keys(DROP_REASONS).sort());
});

/** The keys of each bridge that a new user may copy: files, nodes of topologies, and commands with no file. */
function startingConfigurations() {
  const texts = ['README.md', ...pages.filter((page) => /^docs\/(start|operate)\//.test(page))].map(read);
  const blocks = texts.flatMap((text) => [...text.matchAll(/^```yaml\n([^]*?)^```/gm)].map(([, block]) => block));
  const shipped = ['examples/bridge.yaml', ...filesIn('systemd').filter((file) => file.endsWith('.yaml'))];
  const files = [...shipped.map(read), ...blocks].map((text) => parse(text) ?? {});
  const bridgesOf = ({ defaults, nodes }) =>
    Object.values(nodes).flatMap((node) => (node.kind ? [] : { ...defaults, ...node }));
  // No flag sets what bridges must share.
  return [{}, ...files.flatMap((file) => (file.topology ? bridgesOf(file.topology) : file.ports ? file : []))];
}

test('every starting configuration, used twice, joins one fabric with all the others', () => {
  const bridges = startingConfigurations().flatMap((keys) => [keys, keys]);
  const names = bridges.map((_, index) => `n${index}`);
  const onOurPorts = (keys) => ({
    ...keys,
    ports: [],
    services: [{ ...keys.services?.find(({ isid }) => isid === 1000), isid: 1000, ports: ['c1000'] }],
  });
  const nodes = Object.fromEntries(names.map((name, index) => [name, onOurPorts(bridges[index])]));
  const net = converged({ links: chain(names.join(' ')), nodes });
  for (const name of names) {
    assert.deepEqual(net.show(name, 'problems'), []);
    assert.equal(net.show(name, 'services').length, names.length);
  }
});

test('the glossary is in alphabetical order', () => {
  const terms = [...read('docs/start/terms.md').matchAll(/^\| ([^|,]+)/gm)]
    .slice(1)
    .map(([, term]) => term.toLowerCase().replace(/[^a-z\d]/g, ''));
  assert.deepEqual(terms, terms.toSorted());
});
