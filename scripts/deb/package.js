/** Makes the Debian package from a checkout that is built. It needs no root. */
import { createHash } from 'node:crypto';
import { chmodSync, lstatSync, mkdtempSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { binariesIn, EXECUTABLES, layOut, readSource, write } from './contents.js';
import { output } from './programs.js';

const SCRIPTS = ['postinst', 'prerm', 'postrm'];
/** Higher levels take several times as long, to save a fifth. */
const COMPRESSION = ['-Zxz', '-z1'];

/** A later build is an upgrade, even if only its Node is new. For dpkg, `~` is what makes a prerelease the earlier. */
export function versionAt(release, time) {
  const [day, clock] = time.toISOString().replace(/[-:]/g, '').split(/[T.]/);
  return `${release.replaceAll('-', '~')}+${day}.${clock}`;
}

/** dpkg-shlibdeps works only in what looks like a source package. */
function librariesOf(root, work) {
  write(work, 'debian/control', '');
  return output('dpkg-shlibdeps', ['-O', ...binariesIn(root)], { cwd: work }).replace(/^shlibs:Depends=|\n/g, '');
}

const entriesOf = (root) =>
  readdirSync(root, { recursive: true })
    .sort()
    .map((path) => ({ path, stat: lstatSync(join(root, path)) }));

function addControl(root, fields) {
  const entries = entriesOf(root);
  const size = entries.reduce((sum, { stat }) => sum + (stat.isFile() ? Math.ceil(stat.size / 1024) : 1), 0);
  const md5 = (path) =>
    createHash('md5')
      .update(readFileSync(join(root, path)))
      .digest('hex');
  const sums = entries.filter(({ stat }) => stat.isFile()).map(({ path }) => `${md5(path)}  ${path}\n`);
  write(root, 'DEBIAN/md5sums', sums.join(''));
  const control = readSource('scripts/deb/control').replace(/\$\{(\w+)\}/g, (_, key) => ({ ...fields, size })[key]);
  write(root, 'DEBIAN/control', control);
  for (const name of SCRIPTS)
    write(root, `DEBIAN/${name}`, ['common', name].map((part) => readSource(`scripts/deb/${part}.sh`)).join('\n'));
}

/** Neither the builder's umask nor a module's own modes may reach the box. */
function setModes(root) {
  const executables = [...EXECUTABLES, ...SCRIPTS.map((name) => `DEBIAN/${name}`)];
  chmodSync(root, 0o755);
  for (const { path, stat } of entriesOf(root).filter(({ stat }) => !stat.isSymbolicLink()))
    chmodSync(join(root, path), stat.isDirectory() || executables.includes(path) ? 0o755 : 0o644);
}

/** Returns the package's path. `runtime` is from `inspectRuntime`, and `compression` has options for dpkg-deb. */
export function buildPackage(runtime, destination, compression = COMPRESSION) {
  const { DEBFULLNAME = 'The spbd authors', DEBEMAIL = 'nobody@spbd.invalid' } = process.env;
  const maintainer = `${DEBFULLNAME} <${DEBEMAIL}>`;
  const time = new Date();
  const version = versionAt(JSON.parse(readSource('package.json')).version, time);
  const architecture = output('dpkg', ['--print-architecture']).trim();
  const file = join(destination, `spbd_${version}_${architecture}.deb`);
  const work = mkdtempSync(join(tmpdir(), 'spbd-deb-'));
  try {
    const root = join(work, 'root');
    layOut(root, { version, maintainer, time, runtime }, work);
    addControl(root, { version, maintainer, architecture, node: runtime.version, libraries: librariesOf(root, work) });
    setModes(root);
    output('dpkg-deb', ['--root-owner-group', ...compression, '--build', root, file]);
  } finally {
    rmSync(work, { recursive: true });
  }
  return file;
}
