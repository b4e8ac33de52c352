/** Turns labels into names that a topology and Linux accept. */
import anyAscii from 'any-ascii';
import { distinctNames } from '../draft/names.ts';

/** Together these leave room in the path of a bridge's socket. */
const LONGEST_NODE = 48;
const LONGEST_LAB = 24;
const LONGEST_PORT = 15;

/** Empty if nothing in `label` can be spelled in ASCII. */
function spell(label: string, longest: number): string {
  if (label.length <= longest && /^[a-z0-9][\w.-]*$/i.test(label)) return label;
  const words = anyAscii(label.slice(0, 1000).normalize('NFC'))
    .replace(/['`]/g, '')
    .replace(/[^\w.]+/g, '-');
  return words
    .replace(/^[-_.]+/, '')
    .slice(0, longest)
    .replace(/[-_.]+$/, '');
}

export const labNameFrom = (...labels: (string | undefined)[]): string =>
  labels.map((label) => spell(label ?? '', LONGEST_LAB)).find(Boolean) ?? 'lab';

/** Labels that are names already are served first, so that none loses its name to one that was respelled. */
function distinct(labels: readonly (string | undefined)[], wanted: readonly string[], longest: number): string[] {
  const changed = (index: number): number => Number(labels[index] !== wanted[index]);
  const order = [...wanted.keys()].sort((one, other) => changed(one) - changed(other));
  const names = new Array<string>(wanted.length);
  distinctNames(
    order.map((index) => wanted[index]),
    longest,
  ).forEach((name, rank) => (names[order[rank]] = name));
  return names;
}

/** A node without a label is called after its ID. A bare number gets an `n` before it. */
export function nodeNames(nodes: readonly { readonly label?: string; readonly id?: string }[]): string[] {
  const wanted = nodes.map(({ label = '', id = '' }) => {
    const name = spell(label, LONGEST_NODE) || spell(id, LONGEST_NODE) || 'node';
    return /^\d+$/.test(name) ? `n${name}`.slice(0, LONGEST_NODE) : name;
  });
  return distinct(
    nodes.map(({ label }) => label),
    wanted,
    LONGEST_NODE,
  );
}

/** For the ports of one node. A long word is cut as routers cut it: GigabitEthernet0/1 becomes Gi0-1. */
export function portNames(labels: readonly string[]): string[] {
  const wanted = labels.map((label) => {
    const whole = spell(label, LONGEST_NODE);
    const name = whole.length > LONGEST_PORT ? whole.replace(/^([a-z]{2})[a-z]+/i, '$1') : whole;
    // Linux keeps these three for itself.
    return /^(|lo|all|default)$/.test(name) ? `${name || 'eth'}0` : name.slice(0, LONGEST_PORT);
  });
  return distinct(labels, wanted, LONGEST_PORT);
}
