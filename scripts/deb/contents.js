/** Lays out the package's files under a folder that stands for the box's root. */
import { chmodSync, cpSync, mkdirSync, readdirSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { licencesOf } from '../licences.js';
import { ROOT } from '../setup.js';
import { compileSqlite, copyModules, productionModules, requireNativeModules } from './modules.js';
import { output } from './programs.js';

const NODE = 'usr/lib/spbd/node';
const TREE = 'usr/lib/spbd/installed';
const COMMAND = 'usr/bin/spbd';
const DOC = 'usr/share/doc/spbd';

export const EXECUTABLES = [NODE, COMMAND];

const COPIES = {
  [COMMAND]: 'scripts/deb/launcher',
  [`${TREE}/bin`]: 'bin',
  [`${TREE}/dist`]: 'dist',
  [`${TREE}/forwarding/kernel/datapath.o`]: 'forwarding/kernel/datapath.o',
  'usr/lib/sysusers.d/spbd.conf': 'systemd/sysusers.conf',
  'usr/share/spbd/spbd.yaml': 'systemd/spbd.yaml',
  'usr/share/lintian/overrides/spbd': 'scripts/deb/lintian-overrides',
  [`${DOC}/README.md`]: 'README.md',
  [`${DOC}/docs`]: 'docs',
  [`${DOC}/examples`]: 'examples',
};
const NOT_COPIED = /(\.d\.ts|\.tsbuildinfo|\/dist\/man|\/dist\/\w+\/LICENSES\.txt)$/;

/** The arguments with which spbd prints each. */
const PRINTED = {
  'usr/share/bash-completion/completions/spbd': ['completion', 'bash'],
  'usr/share/zsh/vendor-completions/_spbd': ['completion', 'zsh'],
  'usr/share/fish/vendor_completions.d/spbd.fish': ['completion', 'fish'],
  'usr/share/spbd/spbd.schema.json': ['schema'],
  'usr/share/spbd/bridge.schema.json': ['schema', 'bridge'],
  'usr/share/spbd/topology.schema.json': ['schema', 'topology'],
};

export const readSource = (file) => readFileSync(join(ROOT, file), 'utf8');

export function write(root, file, contents) {
  mkdirSync(dirname(join(root, file)), { recursive: true });
  writeFileSync(join(root, file), contents);
}

export const binariesIn = (root) =>
  [NODE, ...readdirSync(root, { recursive: true }).filter((file) => file.endsWith('.node'))].map((file) =>
    join(root, file),
  );

const compressed = (text) => gzipSync(text, { level: 9 });

function copyright(runtime) {
  const parts = {
    spbd: readSource('LICENSE'),
    [`Node.js ${runtime.version}, and the libraries in it`]: runtime.licence,
    'The libraries in node_modules. SQLite, in better-sqlite3, is in the public domain': licencesOf(
      ROOT,
      productionModules(),
    ),
    'The libraries that are bundled into the command': readSource('dist/command/LICENSES.txt'),
    'The libraries that are bundled into the web page': readSource('dist/web/LICENSES.txt'),
  };
  return Object.entries(parts)
    .map(([title, text]) => `==== ${title} ====\n\n${text}`)
    .join('\n\n');
}

const changelog = ({ version, maintainer, time, runtime }) =>
  `spbd (${version}) unstable; urgency=medium\n\n  * Built with Node.js ${runtime.version}.\n\n` +
  ` -- ${maintainer}  ${time.toUTCString().replace('GMT', '+0000')}\n`;

function addProgram(root, { version, runtime }, work) {
  const tree = join(root, TREE);
  const { name, type } = JSON.parse(readSource('package.json'));
  write(tree, 'package.json', `${JSON.stringify({ name, version, type })}\n`);
  // Labs start bin/spbd.js, which must lead to whatever is installed by then.
  write(tree, 'bin/main.js', readSource('bin/spbd.js').replace(/^#!.*\n/, ''));
  rmSync(join(tree, 'bin/spbd.js'));
  symlinkSync('../../../../bin/spbd', join(tree, 'bin/spbd.js'));
  cpSync(runtime.path, join(root, NODE));
  // strip rewrites it in place.
  chmodSync(join(root, NODE), 0o755);
  copyModules(tree);
  if (runtime.abi !== process.versions.modules) compileSqlite(tree, runtime, work);
  output('strip', ['--strip-unneeded', '--remove-section=.comment', ...binariesIn(root)]);
  requireNativeModules(tree, join(root, NODE));
}

/** `build` is `{version, maintainer, time, runtime}`. */
export function layOut(root, build, work) {
  for (const [to, from] of Object.entries(COPIES))
    cpSync(join(ROOT, from), join(root, to), { recursive: true, filter: (path) => !NOT_COPIED.test(path) });
  addProgram(root, build, work);
  mkdirSync(join(root, 'etc/spbd'), { recursive: true });
  // systemd would prefer an spbd that npm has left in /usr/local/bin.
  const unit = readSource('systemd/spbd.service').replace(/^(Exec\w+=)spbd /gm, `$1/${COMMAND} `);
  // By the second, an upgrade tells whether the unit has changed.
  for (const folder of ['usr/lib/systemd/system', TREE]) write(root, `${folder}/spbd.service`, unit);
  for (const [file, args] of Object.entries(PRINTED))
    write(root, file, output(join(root, NODE), [join(root, COMMAND), ...args]));
  write(root, 'usr/share/man/man1/spbd.1.gz', compressed(readSource('dist/man/spbd.1')));
  write(root, `${DOC}/changelog.gz`, compressed(changelog(build)));
  write(root, `${DOC}/copyright`, copyright(build.runtime));
}
