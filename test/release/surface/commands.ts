/** Commands, their arguments and their flags, as the help gives them. */
import assert from 'node:assert/strict';
import { fork } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';

/** Lends `use` a function that runs the `spbd` of a checkout, one command at a time. */
export async function withTerminal(root, use) {
  const child = fork(new URL('terminal.js', import.meta.url), { execArgv: [], env: { ...process.env, NO_COLOR: '1' } });
  const ended = new AbortController();
  child.once('exit', (status) => ended.abort(new Error(`spbd ended the shared process with status ${status}`)));
  try {
    return await use(async (...args) => {
      child.send({ bin: join(root, 'bin/spbd.js'), args });
      return (await once(child, 'message', { signal: ended.signal }))[0];
    });
  } finally {
    // A command such as `capture` leaves a handler for SIGTERM behind.
    child.kill('SIGKILL');
  }
}

function entriesUnder(heading, help) {
  const block = new RegExp(`^${heading}:\\n((?: .*\\n)+)`, 'm').exec(help)?.[1] ?? '';
  return [...block.matchAll(/^ {2}(\S.*?)(?: {2,}(.*))?$/gm)].map(([, term, about = '']) => ({ term, about }));
}

/** A placeholder's wording is no promise, but whether it is needed and whether it repeats are. */
const shapeOf = (placeholder) =>
  `${placeholder.startsWith('<') ? 'value' : 'optional value'}${placeholder.includes('...') ? 's' : ''}`;

function choicesIn(about) {
  const declared = /choices: ("[^"]*"(?:, "[^"]*")*)/.exec(about);
  if (declared) return JSON.parse(`[${declared[1]}]`);
  return /(?:^|: )([a-z\d-]+(?:(?:, | or )[a-z\d-]+)+)$/.exec(about)?.[1].split(/, | or /) ?? [];
}

export async function commands(spbd, words = []) {
  const { status, output: help } = await spbd(...words, '--help');
  const command = ['spbd', ...words].join(' ');
  assert.ok(status === 0 && help.startsWith(`Usage: ${command}`), `${command} --help: ${help}`);
  const placeholders = help.split('\n')[0].match(/<.*?>|\[(?!options\]|command\]).*?\]/g) ?? [];
  const facts = { [command]: `command that needs ${placeholders.filter((each) => each[0] === '<').length} arguments` };
  const note = (name, type, about = '') => {
    facts[name] = type;
    for (const choice of choicesIn(about)) facts[`${name} = ${choice}`] = 'choice';
  };
  placeholders.forEach((placeholder, index) => {
    const entry = entriesUnder('Arguments', help).find(({ term }) => term === placeholder.replace(/[<>[\].]/g, ''));
    note(`${command} argument ${index + 1}`, shapeOf(placeholder), entry?.about);
  });
  for (const { term, about } of entriesUnder('Options', help)) {
    const [, flags, placeholder] = /^(.*?)(?: ([<[].*))?$/.exec(term);
    const type = placeholder ? shapeOf(placeholder) : 'switch';
    for (const flag of flags.split(', ')) note(`${command} ${flag}`, type, placeholder && about);
  }
  for (const { term } of entriesUnder('Commands', help)) {
    const [word] = term.split(/[ |]/);
    if (word !== 'help') Object.assign(facts, await commands(spbd, [...words, word]));
  }
  return facts;
}
