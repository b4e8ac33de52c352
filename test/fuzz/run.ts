/** `npm run fuzz`; docs/internals/testing.md has its options. */
import { parseArgs } from 'node:util';
import { Fuzzer } from './fuzzer.ts';
import { TARGETS } from './targets.ts';

const text = (fallback) => ({ type: 'string', default: fallback });
const { values } = parseArgs({ options: { inputs: text('10500000'), seed: text('1'), target: text('') } });
const [inputs, seed] = [Number(values.inputs), Number(values.seed)];
const names = values.target ? values.target.split(',') : Object.keys(TARGETS);
if (!(inputs > 0) || !Number.isInteger(seed) || !names.every((name) => Object.hasOwn(TARGETS, name))) {
  console.error(`Usage: npm run fuzz -- [--inputs N] [--seed N] [--target ${Object.keys(TARGETS).join(',')}]`);
  process.exit(2);
}

const row = (name, ...cells) => console.log(name.padEnd(12) + cells.map((cell) => `${cell}`.padStart(12)).join(''));
const shares = names.reduce((sum, name) => sum + TARGETS[name].share, 0);
const fuzzer = new Fuzzer();
row('target', 'inputs', 'accepted', 'CPU s', 'failures');
for (const name of names) {
  const { share, round } = TARGETS[name];
  const total = await fuzzer.run(name, seed, Math.max(1, Math.round((inputs * share) / shares / round)));
  const accepted = `${Math.round((100 * total.accepted) / (total.inputs || 1))}%`;
  row(name, total.inputs, accepted, total.cpuSeconds.toFixed(1), total.failures.length);
  for (const failure of total.failures) console.error(failure);
  if (total.failures.length > 0) process.exitCode = 1;
}
fuzzer.close();
