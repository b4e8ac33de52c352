/**
 * Notes of what we have changed on an interface, kept as alternative names. They outlast a killed daemon, and end with
 * the interface or the boot, just as the changes do. Before Linux 5.5 none can be kept.
 */
import { change, getInterface } from './netlink.ts';
import { attribute, ifThere, text, words } from './tc.ts';

export const Link = { get: 18, addName: 108, deleteName: 109, properties: 0x8034, alternativeName: 53 } as const;

export function changeName(type: number, index: number, name: string): void {
  const names = attribute(Link.properties, attribute(Link.alternativeName, text(name)));
  change(type, 0, Buffer.concat([words(0, index, 0, 0), names]), 'name an interface');
}

/** With the index, because no two interfaces may have one name. */
export const noteName = (index: number, topic: string, value: string | number): string =>
  `spbd-${index}-${topic}-${value}`;

function notesOn(index: number, topic: string): string[] {
  const prefix = noteName(index, topic, '');
  let names: readonly string[] = [];
  ifThere(() => (names = getInterface(index).alternativeNames));
  return names.flatMap((name) => (name.startsWith(prefix) ? name.slice(prefix.length) : []));
}

export const readNote = (index: number, topic: string): string | undefined => notesOn(index, topic).at(-1);

/** Undefined removes the note. */
export function writeNote(index: number, topic: string, value: string | undefined): void {
  const former = notesOn(index, topic);
  const apply = (type: number, each: string): void =>
    ifThere(() => changeName(type, index, noteName(index, topic, each)));
  if (value !== undefined && !former.includes(value)) apply(Link.addName, value);
  for (const each of former) if (each !== value) apply(Link.deleteName, each);
}
