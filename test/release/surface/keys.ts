/** Configuration keys, by what `spbd check` says to files that use them all. A key's type is the values it takes. */
import assert from 'node:assert/strict';
import { cpSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { parse } from 'yaml';

const WRONG = { 'no-such-key': [[]] };
const kindOf = (value) => (Array.isArray(value) ? 'list' : typeof value === 'object' ? 'map' : typeof value);

/** Copies the samples, and adds the secret that they name. */
export function layOut(samples, directory) {
  cpSync(samples, directory, { recursive: true });
  writeFileSync(join(directory, 'bridge.key'), 'a-secret-for-tests-0123456789\n', { mode: 0o600 });
}

function* placesIn(value, path = []) {
  yield [path, value];
  if (typeof value !== 'object' || value === null) return;
  for (const [key, inner] of Object.entries(value)) yield* placesIn(inner, [...path, key]);
}

/** The types of a document's values, for the one answer of the API whose schema leaves them open. */
export const typesIn = (document) =>
  Object.fromEntries([...placesIn(document)].slice(1).map(([path, value]) => [path.join('.'), kindOf(value)]));

function replaced(document, [key, ...rest], value) {
  if (key === undefined) return value;
  return Object.assign(Array.isArray(document) ? [...document] : { ...document }, {
    [key]: replaced(document[key], rest, value),
  });
}

/** A refusal says what to give, and so names the ends of a range and the words of a choice. */
function valuesNamedIn(refusal) {
  const words = /Give (.*)/.exec(refusal)?.[1].match(/[\w:./-]*\w/g) ?? [];
  const isChoice = /Give (one of |\S+ or )/.test(refusal);
  const isFreeText = /Give .*bytes|Give a name/.test(refusal);
  return words.filter((word) => !isFreeText && (isChoice || /\d|^(auto|none|untagged)$/.test(word)));
}

/** With `recorded`, tries the values that it lists. Without, looks for values to list. */
export async function keys(spbd, directory, file, recorded) {
  const document = parse(readFileSync(join(directory, file), 'utf8'));
  const check = (path, value) => {
    writeFileSync(join(directory, 'trial.json'), JSON.stringify(replaced(document, path, value)));
    return spbd('check', join(directory, 'trial.json'));
  };
  const whole = await spbd('check', join(directory, file));
  assert.equal(whole.status, 0, whole.output);

  const facts = {};
  for (const [path, value] of placesIn(document)) {
    if (path.length === 0) continue;
    const name = path.join('.');
    facts[name] = kindOf(value);
    if (typeof value === 'object') continue;
    const refusal = await check(path, WRONG);
    if (refusal.status === 0) facts[name] = 'ignored';
    const tried = recorded
      ? Object.keys(recorded).flatMap((each) => (each.startsWith(`${name} = `) ? each.slice(name.length + 3) : []))
      : valuesNamedIn(refusal.output).filter((word) => word !== String(value));
    for (const word of tried) if ((await check(path, word)).status === 0) facts[`${name} = ${word}`] = 'accepted';
  }
  return facts;
}
