import { test } from 'node:test';
import { twoBoxes } from '../support/boxes.ts';
import { needsRoot } from '../support/lab.ts';
import { follow, stepsOf } from '../support/transcript.ts';

test('each fault of the troubleshooting page looks as the page shows', needsRoot, async (t) => {
  const machines = await twoBoxes(t, 'box1:eth3 switch:eth1', 'box1:eth4 switch:eth2');
  await follow(['docs/start/two-boxes.md', 'docs/operate/troubleshooting.md'].flatMap(stepsOf), machines);
});
