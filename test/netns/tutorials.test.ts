import assert from 'node:assert/strict';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { SHELL, twoBoxes } from '../support/boxes.ts';
import { run, scratch, SPBD } from '../support/cli.ts';
import { eventually, needsRoot, succeeded, uniqueName } from '../support/lab.ts';
import { follow, readPage, stepsOf } from '../support/transcript.ts';

test('the first lab goes as its page shows', needsRoot, async (t) => {
  // Namespaces are named after their lab, and other runs may share the machine.
  const name = uniqueName();
  const env = { ...process.env };
  t.after(() => run(process.execPath, [SPBD, 'lab', 'destroy', name], { env }));
  const cwd = scratch(t);
  env.SPBD_LAB_DIR = join(cwd, 'labs');
  const machine = {
    save: (path, text) => writeFileSync(join(cwd, path), text.replace('name: triangle', `name: ${name}`)),
    async run(command) {
      const { status, stdout } = await run('sh', ['-c', `${SHELL}\n${command}`], { cwd, env });
      return { status, stdout: stdout.replaceAll(name, 'triangle') };
    },
  };
  await follow(stepsOf('docs/start/first-lab.md'), { '': machine });
});

test('two boxes are set up as their page shows', needsRoot, async (t) => {
  const machines = await twoBoxes(t);
  await follow(stepsOf('docs/start/two-boxes.md'), machines);

  await t.test("a bridge that is run by the README's commands takes the place of one", async () => {
    const { box2, host1 } = machines;
    const [setUp, start, show] = readPage('README.md')
      .replaceAll('bin/spbd.js', 'spbd')
      .match(/^sudo .*/gm);
    succeeded(await box2.run(setUp));
    await box2.startBridge(start.replace('sudo spbd ', ''));
    await eventually(async () => succeeded(await host1.run('ping -c 1 -W 1 -M do -s 1472 192.0.2.2')));
    await eventually(async () => assert.match(succeeded(await box2.run(show)), /^eth1 +box1 +\S+ +up /m));
  });
});
