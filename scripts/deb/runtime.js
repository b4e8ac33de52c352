/** The Node that goes into the package. */
import { existsSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { ROOT } from '../setup.js';
import { output } from './programs.js';

/** What every Debian has, or gets from the compiler's own packages. */
const BASE_LIBRARY = /^(ld-linux.*|lib(c|m|dl|rt|pthread|atomic|gcc_s|stdc\+\+))\.so\b/;
const LICENCES = ['LICENSE', 'share/doc/node/LICENSE', 'share/doc/nodejs/LICENSE'];
const MEND = 'Unpack a Linux build from nodejs.org, and name it: npm run deb -- --node FOLDER/bin/node';

const refusal = (path, cause) => new Error(`${path} cannot go into the package: ${cause}.\n${MEND}`);

/** It is asked for its own path, because a version manager's command may be a script that chooses a Node. */
function factsOf(path) {
  const facts = `JSON.stringify({
    path: process.execPath, version: process.versions.node, abi: process.versions.modules, arch: process.arch })`;
  try {
    return JSON.parse(output(path, ['--print', facts], { timeout: 60_000 }));
  } catch {
    throw refusal(path, 'it is not a Node.js that runs on this machine');
  }
}

/** Returns `{path, prefix, version, abi, licence}`, or throws if that Node would not run on a box. */
export function inspectRuntime(given) {
  if (!existsSync(given)) throw refusal(given, 'there is no such file');
  const { path, version, abi, arch } = factsOf(given);
  const floor = JSON.parse(readFileSync(join(ROOT, 'package.json'), 'utf8')).engines.node.replace('>=', '');
  if (version.localeCompare(floor, 'en', { numeric: true }) < 0)
    throw refusal(path, `it is version ${version}, and spbd needs ${floor}`);
  if (arch !== process.arch) throw refusal(path, `it is for ${arch}, and this machine is ${process.arch}`);
  const needed = output('readelf', ['--dynamic', path]).match(/(?<=\(NEEDED\).*\[).*(?=\])/g) ?? [];
  const foreign = needed.filter((library) => !BASE_LIBRARY.test(library));
  if (foreign.length > 0) throw refusal(path, `it needs ${foreign.join(', ')}, which a box may lack`);
  const prefix = dirname(dirname(path));
  const licence = LICENCES.map((file) => join(prefix, file)).find(existsSync);
  if (!licence) throw refusal(path, `its licence must go with it, and ${join(prefix, LICENCES[0])} is missing`);
  return { path, prefix, version, abi, licence: readFileSync(licence, 'utf8') };
}
