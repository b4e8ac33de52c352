/** The invariants on what the bridges of one part of a quiet network hold. */
import { lspIdOf } from '../../codec/isis/index.ts';
import { checkFastpath } from './fastpath.ts';
import { expectSame, Violation } from './violation.ts';

const words = ({ vid, baseVid, root, kind, address, in: from, out, local }) =>
  `${baseVid ?? vid} ${kind} ${root ?? ''} ${address ?? ''} in ${from} out ${out}${local ? ' local' : ''}`;

/** `aged` says that several LSP lifetimes have passed since the last fault. */
export function checkTables(expected, aged) {
  const { world, names } = expected;
  const fullIss = names.filter((name) => world.node(name).spb.role.name === 'full');
  if (expected.speaksIsis) {
    checkRoles(expected, fullIss);
    checkDatabases(expected, fullIss, aged);
  }
  if (expected.speaksIsis && expected.hasFullIs) {
    const sourceIds = names.map((name) => expected.sourceId(name));
    if (new Set([0, ...sourceIds]).size <= names.length)
      throw new Violation('tables', `${names} have the SPSourceIDs ${sourceIds}`);
  }
  for (const name of names) checkRows(expected, name, fullIss);
  if (expected.design.vlans.some(({ mode }) => mode.startsWith('fastpath'))) checkFastpath(expected);
}

function checkRoles(expected, fullIss) {
  const { world, design, names, hasFullIs } = expected;
  const mustBeFull = (name) => design.bridge(name).role === 'full' || world.soundEnds(name).length > 2;
  const needed = names.filter(mustBeFull);
  const autos = names.filter((name) => design.bridge(name).role === 'auto');
  if (hasFullIs && needed.length === 0) needed.push(expected.byBridgeId(autos)[0]);
  expectSame('roles', 'the set of Full ISs', fullIss, needed);
}

/** Each Full IS holds the very LSP that each bridge issued last, and an S2IS holds no other's. */
function checkDatabases(expected, fullIss, aged) {
  const { world, names } = expected;
  const live = (name) => [...world.node(name).spb.isis.update.database.values()].filter(({ purged }) => !purged);
  const entry = ({ lspId, sequence, checksum }) => `${lspId} ${sequence} ${checksum}`;
  const isOf = (name) => (lsp) => lsp.lspId.slice(0, -2) === lspIdOf(expected.idOf(name)).slice(0, -2);
  const issued = (name) => live(name).filter(isOf(name));
  const all = names.flatMap(issued);
  // The LSPs of bridges out of reach linger until they expire.
  const strangers = aged ? [] : live(fullIss[0] ?? names[0]).filter((lsp) => !names.some((name) => isOf(name)(lsp)));
  for (const name of names) {
    const due = fullIss.includes(name) ? [...all, ...strangers] : issued(name);
    expectSame('databases', `the database of ${name}`, live(name).map(entry), due.map(entry));
  }
}

function checkRows(expected, name, fullIss) {
  const { world, design } = expected;
  const isFull = fullIss.includes(name);
  const rows = [...world.node(name).bridge.forwarder.fdb.entries()];
  const modeOf = (row) => design.vlans.find(({ vid }) => vid === (row.baseVid ?? row.vid))?.mode;
  const of = (mode) => rows.filter((row) => modeOf(row) === mode);
  const compare = (mode, due) =>
    expectSame('tables', `the ${mode} table of ${name}`, of(mode).map(words), due.map(words));
  compare('spbm', expected.spbmEntries(name, isFull ? 'full' : 's2is'));
  // A bridge with no neighbor claims no VID for a tree, though it keeps one that it has.
  if (expected.names.length === 1) return;
  compare('spbv', expected.hasFullIs ? expected.spbvEntries(name, fullIss) : []);
}
