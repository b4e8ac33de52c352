/** The Debian package, installed by apt in a Debian that has nothing else. `npm run test:box` tries it under systemd. */
import assert from 'node:assert/strict';
import { cpSync, existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { buildPackage } from '../../scripts/deb/package.js';
import { inspectRuntime } from '../../scripts/deb/runtime.js';
import { scratch } from '../support/cli.ts';
import { bootstrapDebian, shell, SLOW } from './support.ts';

/** `ip netns` needs a root that is a mount. With its own process IDs, nothing outlives the script. */
const ENTER = `
  mount --bind "$0" "$0" && mount -t proc proc "$0/proc" && mount -t sysfs sys "$0/sys" && mount --rbind /dev "$0/dev" &&
  exec chroot "$0" env -i PATH=/usr/sbin:/usr/bin bash -ec "exec 2>&1; $1"`;

test('the Debian package', { timeout: SLOW }, async (t) => {
  const work = scratch(t);
  const root = join(work, 'root');
  const file = buildPackage(inspectRuntime(process.execPath), work);
  const inside = (script) =>
    shell('/', 'unshare', '--mount', '--net', '--pid', '--fork', 'sh', '-c', ENTER, root, script);
  const read = (path) => readFileSync(join(root, path), 'utf8');

  await t.test('passes lintian', () => shell(work, 'lintian', '--allow-root', '--fail-on', 'error,warning', file));

  await bootstrapDebian(
    root,
    '--include=iputils-ping',
    `--include=${file}`,
    '--hook-dir=/usr/share/mmdebstrap/hooks/file-mirror-automount',
  );
  cpSync(file, join(root, 'spbd.deb'));

  await t.test('brings no compiler and no other Node, and leaves the configuration to the administrator', async () => {
    await inside('test -z "$(command -v node npm cc g++ make)"; id spbd; test -z "$(ls -A /etc/spbd)"');
    assert.equal(await inside('dpkg --verify spbd; find /etc -name spbd.service'), '');
  });

  await t.test('has two native modules, and no sources or tools for building', () => {
    const files = readdirSync(join(root, 'usr/lib/spbd/installed'), { recursive: true });
    assert.equal(files.filter((each) => each.endsWith('.node')).length, 2);
    assert.deepEqual(
      files.filter((each) => /\.(ts|c|cc|cpp|h|a)$|node_modules\/(typescript|esbuild|prebuild-install)$/.test(each)),
      [],
    );
  });

  await t.test('has the man page, the completions, the schemas and the licences', () => {
    assert.ok(existsSync(join(root, 'usr/share/man/man1/spbd.1.gz')), 'no man page');
    for (const path of [
      'bash-completion/completions/spbd',
      'zsh/vendor-completions/_spbd',
      'fish/vendor_completions.d/spbd.fish',
    ])
      assert.match(read(`usr/share/${path}`), /traceroute/);
    for (const kind of ['spbd', 'bridge', 'topology'])
      assert.match(JSON.parse(read(`usr/share/spbd/${kind}.schema.json`)).$schema, /json-schema/);
    for (const owner of ['The spbd authors', 'Node.js contributors', 'koffi', 'better-sqlite3', 'd3-force'])
      assert.ok(read('usr/share/doc/spbd/copyright').includes(owner), `the copyright file lacks ${owner}`);
  });

  await t.test('runs the demo', async () => assert.match(await inside('spbd lab demo'), /Converged/));

  await t.test('serves all that a bridge loads on demand', async () => {
    const said = await inside(`
      ip link set lo up
      cd "$(mktemp -d)"
      echo 'api: {listen: "127.0.0.1:9329"}' | cat /usr/share/spbd/spbd.yaml - >spbd.yaml
      spbd run --config spbd.yaml 2>log &
      until spbd health; do kill -0 $!; done
      printf '#%5000s\\n' 'so long that a thread reads it' >>spbd.yaml
      spbd reload
      for path in metrics api/v1/openapi.json web/main.js; do
        /usr/lib/spbd/node -e "fetch('http://127.0.0.1:9329/$path').then(({ status }) => console.log('status', status))"
      done`);
    assert.deepEqual(said.match(/^status \d+$/gm), Array(3).fill('status 200'));
  });

  await t.test("keeps a lab's files through an upgrade, until its bridges have restarted", async () => {
    const upgrade = 'dpkg --install /spbd.deb; echo copies $(ls -d /usr/lib/spbd/copy.* | wc -l)';
    const restart = 'for node in a b; do spbd lab exec $node spbd restart; done';
    const said = await inside(`
      echo '{name: two, topology: {nodes: {a: {}, b: {}}, links: [{endpoints: ["a:eth1", "b:eth1"]}]}}' >/two.yaml
      spbd lab deploy /two.yaml; ${upgrade}; ${restart}; ${upgrade}; ${restart}; spbd lab destroy; ${upgrade}`);
    assert.deepEqual(said.match(/^copies \d+$/gm), ['copies 2', 'copies 2', 'copies 1']);
    assert.equal(said.match(/^Restarted/gm).length, 4);
  });

  await t.test('leaves the state at a removal, and nothing at a purge', async () => {
    const left = 'find /etc /usr /var/lib -name "*spbd*" -not -path "/var/lib/dpkg/*"';
    await inside('dpkg --remove spbd; test -s /var/lib/spbd/state.db; dpkg --purge spbd');
    assert.equal(await inside(left), '');
  });
});
