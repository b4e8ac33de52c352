/** Bundles the web page into dist/web/, with the licences of the libraries that end up in it. */
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';
import { licencesOf } from './licences.js';

const root = fileURLToPath(new URL('..', import.meta.url));

const { metafile } = await build({
  absWorkingDir: root,
  entryPoints: ['main.ts', 'lab.ts', 'page.css', 'index.html', 'icon.svg'].map((file) => `api/web/${file}`),
  loader: { '.html': 'copy', '.svg': 'copy' },
  outdir: 'dist/web',
  format: 'esm',
  bundle: true,
  minify: true,
  metafile: true,
});

writeFileSync(join(root, 'dist/web/LICENSES.txt'), licencesOf(root, Object.keys(metafile.inputs)));
