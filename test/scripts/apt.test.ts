/** Installs a package of its own with the real apt-get, into overlays that go with a mount namespace. */
import assert from 'node:assert/strict';
import { chmodSync, mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { test } from 'node:test';
import { enabledServices } from '../../scripts/apt.js';
import { IS_DEBIAN } from '../../scripts/tools.js';
import { ROOT } from '../package/support.ts';
import { run, scratch } from '../support/cli.ts';
import { needsRoot, succeeded } from '../support/lab.ts';

/** Enables and starts its service by the calls that Debian's own packages make. */
const PACKAGE = {
  'DEBIAN/control': 'Package: spbd-sample\nVersion: 1\nArchitecture: all\nMaintainer: spbd\nDescription: a service\n',
  'DEBIAN/postinst': `#!/bin/sh -e
update-rc.d spbd-sample defaults
if deb-systemd-helper --quiet was-enabled spbd-sample.service; then deb-systemd-helper enable spbd-sample.service; fi
if policy-rc.d spbd-sample start; [ $? != 101 ]; then touch /etc/spbd-sample.started; fi
touch /etc/spbd-sample.installed
`,
  'etc/init.d/spbd-sample': `#!/bin/sh
### BEGIN INIT INFO
# Provides: spbd-sample
# Required-Start:
# Required-Stop:
# Default-Start: 2 3 4 5
# Default-Stop: 0 1 6
### END INIT INFO
`,
  'usr/lib/systemd/system/spbd-sample.service': '[Service]\nExecStart=true\n[Install]\nWantedBy=multi-user.target\n',
};

/** The machine's own init, sources of packages and policy are out of sight. */
const OVERLAYS = `
  mount -t tmpfs layers "$0"
  mount -t tmpfs run /run
  for top in etc usr var; do
    node -e 'for (const path of process.argv.slice(1)) fs.mkdirSync(path)' "$0/$top" "$0/$top.work"
    mount -t overlay -o "lowerdir=/$top,upperdir=$0/$top,workdir=$0/$top.work" overlay "/$top"
  done
  mount -t tmpfs apt /etc/apt
  mount -t tmpfs lists /var/lib/apt/lists
  exec "$@"`;

async function afterInstalling(t, steps) {
  const [source, output, layers] = [scratch(t), scratch(t), scratch(t)];
  for (const [path, text] of Object.entries(PACKAGE)) {
    mkdirSync(dirname(join(source, path)), { recursive: true });
    writeFileSync(join(source, path), text, { mode: text.startsWith('#!') ? 0o755 : 0o644 });
  }
  for (const directory of [source, join(source, 'DEBIAN'), output]) chmodSync(directory, 0o755);
  const deb = join(output, 'sample.deb');
  succeeded(await run('dpkg-deb', ['--build', source, deb]));
  const script = `
    import { execFileSync } from 'node:child_process';
    import { existsSync, rmSync } from 'node:fs';
    import { enabledServices, install, POLICY } from './scripts/apt.js';
    const deb = ${JSON.stringify(deb)};
    const plainly = () => execFileSync('apt-get', ['install', '--reinstall', '-y', deb]);
    rmSync(POLICY, { force: true });
    ${steps};
    const [installed, started] = ['installed', 'started'].map((mark) => existsSync('/etc/spbd-sample.' + mark));
    console.log(JSON.stringify({ installed, started, policy: existsSync(POLICY), ...enabledServices() }));`;
  const command = ['--mount', '--net', 'sh', '-ec', OVERLAYS, layers, 'node', '--input-type=module', '-e', script];
  const printed = succeeded(await run('unshare', command, { cwd: ROOT }));
  return JSON.parse(printed.trim().split('\n').at(-1));
}

test('a package with a service', { ...needsRoot, skip: IS_DEBIAN ? needsRoot.skip : 'needs Debian' }, async (t) => {
  const before = enabledServices();

  await t.test('is started and enabled by a plain apt-get', async (t) => {
    const { started, units, scripts } = await afterInstalling(t, 'plainly()');
    assert.ok(started);
    assert.ok(units.includes('/etc/systemd/system/multi-user.target.wants/spbd-sample.service'));
    assert.ok(scripts.includes('spbd-sample'));
  });

  await t.test('is neither by the set-up, which leaves the other services as they were', async (t) => {
    const expected = { installed: true, started: false, policy: false, ...before };
    assert.deepEqual(await afterInstalling(t, 'install([deb])'), expected);
  });

  await t.test('stays disabled when it is installed again', async (t) => {
    const { started, units, scripts } = await afterInstalling(t, 'install([deb]); plainly()');
    assert.ok(started, 'the second installation ran');
    assert.deepEqual({ units, scripts }, before);
  });
});
