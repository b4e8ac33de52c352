/** The samples of docs/how-to/other-vendors.md, as a reader would paste them. */
import assert from 'node:assert/strict';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { loadConfig } from '../../daemon/config/load.ts';
import { mcidOf } from '../../protocols/spb/isis/region.ts';
import { scratch, spbd } from '../support/cli.ts';

const page = readFileSync(new URL('../../docs/how-to/other-vendors.md', import.meta.url), 'utf8');
const sectionOn = (vendor) => page.split(/^## /m).find((section) => section.startsWith(`${vendor}\n`));

function sampleFile(t, vendor) {
  const directory = scratch(t);
  writeFileSync(join(directory, 'fabric.key'), 'sixteen-letters!\n', { mode: 0o600 });
  writeFileSync(join(directory, 'bridge.yaml'), /^```yaml\n([^]*?)^```/m.exec(sectionOn(vendor))[1]);
  return join(directory, 'bridge.yaml');
}

for (const vendor of ['Extreme', 'ALE', 'Nokia', 'HPE']) {
  test(`the sample for ${vendor} passes spbd check`, async (t) => {
    const { status, stderr } = await spbd('check', sampleFile(t, vendor));
    assert.equal(status, 0, stderr);
  });
}

test('the sample for HPE has the digest that the page quotes', (t) => {
  const [quoted] = /\b[0-9a-f]{32}\b/.exec(sectionOn('HPE'));
  assert.equal(mcidOf(loadConfig(sampleFile(t, 'HPE'))).digest, quoted);
});
