import { overhearLogs } from '../support/sim.ts';
import { Chaos } from './run.ts';
import { sideStormOf } from './side-storms.ts';
import { Violation } from './violation.ts';

/** Runs a seed, and returns its network, its faults and what its bridges logged, as lines in order of time. */
export function replay(seed) {
  const story = [];
  const tell = (at, words) => story.push(`${(at / 1000).toFixed(4).padStart(9)} ${words}`);
  const chaos = new Chaos(seed, tell);
  story.push(JSON.stringify(chaos.design.topology()));
  overhearLogs(chaos.world, tell);
  try {
    chaos.run();
    const side = sideStormOf(seed);
    if (side) story.push(`Then a storm for ${side.name}:`);
    side?.run(seed, tell);
    return { story: [...story, `Seed ${seed} passes.`], failure: undefined };
  } catch (failure) {
    const words = failure instanceof Violation ? failure.message : failure.stack;
    return { story: [...story, `Seed ${seed} fails. ${words}`], failure };
  }
}
