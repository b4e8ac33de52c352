/**
 * Runs a page of the manual as its reader would. The page's steps, in order, are:
 *
 * - the commands of a `console` block, each after a prompt such as `$` or `box1$`, and followed by its output. A line of
 *   `...` stands for any number of lines;
 * - a `yaml` block that begins with `# PATH` or `# PATH on box1 and box2`, which is saved there;
 * - commands in an HTML comment, which cause a fault behind the reader's back, and only have to succeed.
 */
import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { eventually } from './eventually.ts';

/** These change nothing, so they are repeated until the network has caught up. */
const ONLY_LOOKS = /\b(show|ping|traceroute)\b/;

export const readPage = (page) => readFileSync(new URL(`../../${page}`, import.meta.url), 'utf8');

const commandsIn = (text) =>
  text
    .split(/^(?=\w*\$ )/m)
    .map((part) => /^(\w*)\$ (.*)\n([^]*)/.exec(part) ?? assert.fail(`no prompt in: ${part}`))
    .map(([, where, command, shown]) => ({ where, command, shown }));

export function stepsOf(page) {
  const blocks = readPage(page).matchAll(/^```(console|yaml)\n([^]*?)^```|^<!--\n([^]*?)^-->/gm);
  const steps = [...blocks].flatMap(([, language, text, hidden]) => {
    if (hidden) return commandsIn(hidden).map(({ where, command }) => ({ where, command }));
    if (language === 'console') return commandsIn(text);
    const [, path, places = ''] = /^# (\S+)(?: on (.*))?\n/.exec(text) ?? assert.fail(`no path in: ${text}`);
    return places.split(' and ').map((where) => ({ where, path, text }));
  });
  assert.notEqual(steps.length, 0, `${page} has no steps`);
  return steps;
}

/** Leaves out what differs from run to run: random addresses, a veth's peer, times, and so the columns' widths. */
function masked(command, output) {
  const hasCounters = /show (drops|ports)/.test(command);
  const lines = (hasCounters ? output.replace(/ \d+ /g, ' COUNT ') : output)
    .replace(/\b[\da-f]{2}(:[\da-f]{2}){5}\b/g, 'MAC')
    .replace(/@if\d+/g, '')
    .replace(/\b(\d+m ?)?\d[\d./]* ?m?s\b/g, 'TIME')
    .trim()
    .split('\n')
    .map((line) => line.replace(/ +/g, ' ').trim());
  // A service's members come in the order of their random system IDs.
  return command.includes('show services') ? lines.sort() : lines;
}

function assertShows({ command, shown }, output) {
  const [expected, actual] = [shown, output].map((text) => masked(command, text));
  const pattern = expected
    .map((line) => (line === '...' ? '(?:.*\n)*' : `${line.replace(/[^\w ]/g, '\\$&')}\n`))
    .join('');
  assert.match(
    `${actual.join('\n')}\n`,
    new RegExp(`^${pattern}$`),
    `"${command}" printed:\n${output}\nThe page has:\n${shown}`,
  );
}

/** `machines` has, by prompt, `save(path, text)` and `run(command)`, which gives `{status, stdout}` with errors in it. */
export async function follow(steps, machines) {
  for (const step of steps) {
    const machine = machines[step.where] ?? assert.fail(`there is no machine "${step.where}"`);
    const attempt = async () => {
      const { status, stdout } = await machine.run(step.command);
      if (!step.shown) assert.equal(status, 0, `"${step.command}" failed:\n${stdout}`);
      if (step.shown !== undefined) assertShows(step, stdout);
    };
    if (step.path) machine.save(step.path, step.text);
    else await (ONLY_LOOKS.test(step.command) ? eventually(attempt, { seconds: 60 }) : attempt());
  }
}
