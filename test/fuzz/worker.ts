/** Plays the rounds that its parent names, in a process that can be ended if it hangs. */
import { diceOf } from '../support/dice.ts';

import { TARGETS } from './targets.ts';

async function play(name, seed) {
  const { start, round } = TARGETS[name];
  const tally = { inputs: 0, accepted: 0 };
  let input;
  try {
    const target = start(diceOf(seed));
    while (tally.inputs < round) {
      input = target.next();
      tally.inputs++;
      const verdict = target.check(input);
      if (verdict instanceof Promise ? await verdict : verdict) tally.accepted++;
    }
    target.finish?.();
    return tally;
  } catch (error) {
    return { ...tally, failure: `input ${tally.inputs}, ${input?.toString('hex')}\n${error.stack}` };
  }
}

process.on('message', async ({ name, seed }) => {
  const before = process.cpuUsage();
  const result = await play(name, seed);
  const { user, system } = process.cpuUsage(before);
  process.send({ ...result, cpuSeconds: (user + system) / 1e6 });
});
