/** The tarball, unpacked by hand beside its production dependencies. `npm run test:package` lets npm install it. */
import assert from 'node:assert/strict';
import { cpSync, existsSync, mkdirSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { test } from 'node:test';
import { configFromFlags } from '../../daemon/config/flags.ts';
import { loadConfig } from '../../daemon/config/load.ts';
import { scratch } from '../support/cli.ts';
import { needsRoot } from '../support/lab.ts';
import { commandsUnder, pack, ROOT, runsBridge, runsDemo, shell } from './support.ts';

const CONSUMER = `
import { decodePdu, encodePdu, lspIdOf, makeLsp, type Pdu } from 'spbd/codec';
import { networkOf, parseTopology, pathsOf, planFdb, standardEct, type FdbRow } from 'spbd/paths';
import { Simulator, type Journey } from 'spbd/sim';
import { DecodeError } from 'spbd';

const lspId = lspIdOf('02:00:00:00:00:01');
const pdu: Pdu = decodePdu(encodePdu(makeLsp({ level: 1, lspId, lifetime: 1200, sequence: 1, tlvs: [] })));
const topology = parseTopology({});
const path: string[] | undefined = pathsOf(networkOf(topology)).path('a', 'b', standardEct(1));
const rows: FdbRow[] = planFdb(topology, 'a');
const journey: Journey = new Simulator(topology).send('a', 'eth1', new Uint8Array(60));
// @ts-expect-error
const vid: string = rows[0].vid;
// @ts-expect-error
new Simulator(topology, { seed: 'one' });
// @ts-expect-error
import('spbd/dist/daemon/bridge.js');
`;

test('the packed package', async (t) => {
  const project = scratch(t);
  const installed = join(project, 'node_modules/spbd');
  mkdirSync(installed, { recursive: true });
  await shell(installed, 'tar', '-xzf', await pack(project), '--strip-components=1');
  const { dependencies, bin } = JSON.parse(readFileSync(join(installed, 'package.json'), 'utf8'));
  for (const name of [...Object.keys(dependencies), '@types/node']) {
    const link = join(project, 'node_modules', name);
    mkdirSync(dirname(link), { recursive: true });
    symlinkSync(join(ROOT, 'node_modules', name), link);
  }
  const spbd = join(installed, bin.spbd);

  await t.test('holds the unit and the manual, and no sources or tests', () => {
    for (const file of ['systemd/spbd.service', 'docs/start/install.md', 'LICENSE']) {
      assert.ok(existsSync(join(installed, file)), file);
    }
    const strays = readdirSync(installed, { recursive: true }).filter((file) =>
      /^test|(?<!\.d)\.ts$|tsbuild/.test(file),
    );
    assert.deepEqual(strays, []);
  });

  await t.test(
    "has what the manual's steps for systemd install, with a first file that fits the defaults",
    async () => {
      const etc = join(project, 'etc');
      mkdirSync(join(etc, 'systemd/system'), { recursive: true });
      const steps = commandsUnder('docs/operate/systemd.md', 'With npm').replaceAll('/etc/', `${etc}/`);
      const standIns = `
      npm() { echo "$PWD/node_modules"; }
      spbd() { [ "$1" = show ] || "$0" "$@"; }
      alias systemctl=: systemd-sysusers=:`;
      await shell(project, 'sh', '-ec', `${standIns}\n${steps}`, spbd);
      for (const file of ['systemd/system/spbd.service', 'sysusers.d/spbd.conf'])
        assert.ok(existsSync(join(etc, file)), file);
      assert.deepEqual(
        loadConfig(join(etc, 'spbd/spbd.yaml')),
        configFromFlags({ port: ['eth1'], service: ['1000:eth2'] }),
      );
    },
  );

  await t.test('runs a bridge and the demo', needsRoot, async () => {
    await runsBridge(project, spbd);
    await runsDemo(project, spbd);
  });

  await t.test("runs the library's example with native code forbidden", async () => {
    cpSync(join(installed, 'examples'), project, { recursive: true });
    const printed = await shell(project, process.execPath, '--no-addons', 'library.mjs');
    assert.equal(printed, 'computed: west north east\nafter a cut: west south east\non the wire: pbb\n');
  });

  await t.test('exports only what the manual describes', async () => {
    const script = "console.log(...Object.keys(await import('spbd')))";
    const names = (await shell(project, process.execPath, '--input-type=module', '-e', script)).trim().split(' ');
    const manual = readFileSync(join(installed, 'docs/reference/library.md'), 'utf8');
    for (const name of names) assert.match(manual, new RegExp(`\`(new )?${name}\\b`));
  });

  await t.test('has types that a strict consumer accepts', async () => {
    writeFileSync(join(project, 'consumer.mts'), CONSUMER);
    const options = '--strict --noEmit --module nodenext --target es2022 --types node'.split(' ');
    await shell(project, join(ROOT, 'node_modules/.bin/tsc'), ...options, 'consumer.mts');
  });
});
