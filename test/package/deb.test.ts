/** What can be told of the Debian package without building it. */
import assert from 'node:assert/strict';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { productionModules } from '../../scripts/deb/modules.js';
import { versionAt } from '../../scripts/deb/package.js';
import { inspectRuntime } from '../../scripts/deb/runtime.js';
import { IS_DEBIAN, toolPath } from '../../scripts/tools.js';
import { run, scratch } from '../support/cli.ts';
import { succeeded } from '../support/lab.ts';

test('later builds and releases have later versions', { skip: !IS_DEBIAN }, async () => {
  const versions = [
    ['0.9.0', '2027-01-09T09:59:59Z'],
    ['0.9.0', '2027-01-09T10:00:00Z'],
    ['0.9.0', '2027-01-10T00:00:00Z'],
    ['0.10.0-rc.1', '2027-01-02T00:00:00Z'],
    ['0.10.0', '2027-01-01T00:00:00Z'],
  ].map(([release, time]) => versionAt(release, new Date(time)));
  for (const [at, later] of versions.slice(1).entries())
    succeeded(await run('dpkg', ['--compare-versions', versions[at], 'lt', later]));
});

test('the modules are those that spbd runs with, and for this platform alone', () => {
  const names = productionModules().map((folder) => folder.split('node_modules/').at(-1));
  for (const name of ['bindings', 'prom-client']) assert.ok(names.includes(name), `${name} is missing`);
  for (const name of ['typescript', 'prebuild-install']) assert.ok(!names.includes(name), `${name} is needless`);
  assert.deepEqual(
    names.filter((name) => name.startsWith('@koromix/')),
    [`@koromix/koffi-linux-${process.arch}`],
  );
});

test('a runtime that would not run on a box is refused, with the cause', (t) => {
  const claiming = (facts) => {
    const file = join(scratch(t), 'node');
    const answer = JSON.stringify({ version: '24.0.0', arch: process.arch, path: process.execPath, ...facts });
    writeFileSync(file, `#!/bin/sh\necho '${answer}'`, { mode: 0o755 });
    return file;
  };
  for (const [path, cause] of [
    [join(scratch(t), 'absent'), /no such file/],
    [toolPath('sleep'), /not a Node\.js/],
    [claiming({ version: '20.9.0' }), /version 20\.9\.0, and spbd needs 20\.19/],
    [claiming({ arch: 'mips' }), /for mips/],
    [claiming({ path: toolPath('tcpdump') }), /needs .*libpcap/],
  ])
    assert.throws(() => inspectRuntime(path), cause);
});
