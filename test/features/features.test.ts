/** Walks the columns of modes and roles, for the keys. test/netns/features.test.ts walks the rest. */
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { inspect, isDeepStrictEqual } from 'node:util';
import { membersOf } from '../../bridge/config/file-form.ts';
import { HELLO_KEYS, PORT_KEYS } from '../../bridge/config/keys.ts';
import { CUSTOMER_PORT_KEYS, SERVICE_KEYS } from '../../bridge/config/service-keys.ts';
import { configSchema } from '../../daemon/config/schema.ts';
import { foresee } from '../../lab/warnings.ts';
import { PROTOCOLS } from '../../protocols/index.ts';
import { COMMANDS } from './commands.ts';
import { KEYS, settingsOf } from './keys.ts';
import { filesOf, hostAt, Ring, topologyOf } from './ring.ts';
import { cellsOfModesAndRoles, MODES, PAGE, rowsUnder } from './table.ts';

const namesIn = (schema) => membersOf(schema).map(({ key }) => key);
const declared = (core, place) => [core, ...PROTOCOLS.map(({ config }) => config?.[place] ?? {})].flatMap(Object.keys);

/** Any other map, such as `region`, is one feature and has one row. */
function allKeys() {
  const top = membersOf(configSchema.file);
  const sections = {
    ...Object.fromEntries(
      ['rpfc', 'macs', 'api'].map((name) => [name, namesIn(top.find(({ key }) => key === name).schema)]),
    ),
    isis: declared(HELLO_KEYS, 'isis'),
    vlans: [...new Set(Object.values(configSchema.modes).flatMap(({ schema }) => namesIn(schema)))],
    ports: declared(PORT_KEYS, 'port'),
    services: [
      ...declared(SERVICE_KEYS, 'service'),
      ...declared(CUSTOMER_PORT_KEYS, 'customerPort').map((key) => `ports.${key}`),
    ],
  };
  return top.flatMap(({ key }) => sections[key]?.map((inner) => `${key}.${inner}`) ?? key);
}

const rows = rowsUnder('Key');

test('every mode has a column, and every key a row and a trial', () => {
  const keys = allKeys().sort();
  assert.deepEqual(Object.keys(configSchema.modes).sort(), MODES.toSorted());
  assert.deepEqual(rows.map(({ name }) => name).sort(), keys);
  const untried = keys.filter((key) => !(key in KEYS || key in COMMANDS));
  assert.deepEqual(untried, [], `${untried} must be in test/features/keys.ts, as well as in ${PAGE}`);
});

const ignoredIn = (problems, key) =>
  problems.some(
    ({ code, message }) =>
      code === 'setting-ignored' &&
      message
        .split(/ ha(?:s|ve) no effect/)[0]
        .split(', ')
        .some((name) => name === key || key.startsWith(`${name}.`)),
  );

/** Without the key there may be nothing to look at. */
function attempt(look) {
  try {
    return look();
  } catch (error) {
    return error;
  }
}

const traffic = (net) =>
  [net.speak('c'), net.speak('a', 'p', { to: hostAt('c') })].map(({ hops, deliveries }) =>
    [...hops, ...deliveries].map(({ node, port }) => `${node}:${port}`).sort(),
  );

const VERDICTS = {
  yes(key, place) {
    const { value, see, is = true } = KEYS[key];
    const [without, settings] = settingsOf(key);
    const net = new Ring(place, settings);
    assert.deepEqual(see(net), is);
    assert.ok(!ignoredIn(foresee(topologyOf(filesOf(place, settings))), key), 'check says that it has no effect');
    if (value === undefined) return;
    const otherwise = attempt(() => see(new Ring(place, without)));
    assert.ok(!isDeepStrictEqual(otherwise, is), `${inspect(is)} is seen without the key too`);
  },
  refused(key, place) {
    const [without, settings] = settingsOf(key);
    const reason = place.s2is ? /an S2IS/ : new RegExp(`\\.${key.split('.').at(-1)}: (?!is not a known key).*\\. \\w`);
    assert.throws(() => topologyOf(filesOf(place, settings)), reason);
    if (!place.s2is) topologyOf(filesOf(place, without));
  },
  warns(key, place) {
    const [without, settings] = settingsOf(key);
    const net = new Ring(place, settings);
    assert.ok(ignoredIn(foresee(topologyOf(filesOf(place, settings))), key), 'check gives no warning');
    assert.ok(ignoredIn(net.show(settings.at(-1).on[0], 'problems'), key), 'the bridge lists no problem');
    assert.deepEqual(traffic(net), traffic(new Ring(place, without)));
  },
};

for (const row of rows.filter(({ name }) => name in KEYS)) {
  test(row.name, () => {
    const faults = cellsOfModesAndRoles(row).flatMap(({ column, cell, ...place }) => {
      const fault = attempt(() => VERDICTS[cell](row.name, place));
      return fault ? `${column} is not "${cell}": ${fault.message}` : [];
    });
    assert.ok(faults.length === 0, faults.join('\n'));
  });
}
