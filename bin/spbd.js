#!/usr/bin/env node
import { bundleFor, load } from './bundle.js';

const bundle = bundleFor(process.argv[2]);
if (!process.getBuiltinModule('node:fs').existsSync(bundle)) {
  console.error('spbd: this checkout has not been built. Run "npm ci && npm run build".');
  process.exit(1);
}
await load(bundle).main(process.argv);
