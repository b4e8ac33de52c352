#!/usr/bin/env node
const { existsSync } = require('node:fs');
const { bundleFor, load } = require('./bundle.js');

const bundle = bundleFor(process.argv[2]);
if (!existsSync(bundle)) {
  console.error('spbd: this checkout has not been built. Run "npm ci && npm run build".');
  process.exit(1);
}
module.exports = load(bundle).main(process.argv);
