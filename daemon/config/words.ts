/** A configuration's entries and their faults, named as an operator names them. */
import { isDeepStrictEqual } from 'node:util';
import { isRecord, shorten, type Path } from '../../bridge/config/faults.ts';
import { serviceName } from '../../forwarding/edge/service-id.ts';
import { configSchema, describeConfig } from './schema.ts';

type Entry = Record<string, unknown>;

/** The lists whose entries have names: the word for one entry, and its name. */
export const LISTS: Record<string, readonly [word: string, nameOf: (entry: Entry) => unknown]> = {
  vlans: ['vlan', ({ vid }) => vid],
  ports: ['port', (port) => port.interface],
  services: ['service', serviceName],
};

/** As it is typed: eth4, eth4.20 or eth4.s100.20. */
export const portLabel = ({ interface: name, 's-vlan': sVlan, vlan }: Entry): string =>
  [name, sVlan && `s${sVlan}`, vlan].filter(Boolean).join('.');

const except = (entry: Entry, isLeftOut: (key: string, value: unknown) => boolean): Entry =>
  Object.fromEntries(Object.entries(entry).filter(([key, value]) => !isLeftOut(key, value)));

const keysInWords = (entry: Entry): string =>
  Object.entries(entry)
    .map(([key, value]) => (value === true ? key : `${key} ${inWords(value)}`))
    .join(', ');

/** `Intl.ListFormat` would hold up the event loop while it loads its locale. */
const listInWords = (words: readonly string[]): string =>
  words.length < 2 ? words.join('') : `${words.slice(0, -1).join(', ')} and ${words.at(-1)}`;

export function inWords(value: unknown): string {
  if (value === undefined) return 'none';
  if (Array.isArray(value)) return listInWords(value.map(inWords)) || 'none';
  if (!isRecord(value)) return String(value);
  if (!('interface' in value)) return `(${keysInWords(value)})`;
  const rest = keysInWords(except(value, (key) => ['interface', 's-vlan', 'vlan'].includes(key)));
  return rest === '' ? portLabel(value) : `${portLabel(value)} (${rest})`;
}

let plainest: Record<string, Entry> | undefined;

/** By the word for an item: one that has every default. */
function defaults(): Record<string, Entry> {
  const config = configSchema.read({ ports: ['any'], services: [{ isid: 1 }] }, () => {})!;
  const { ports, services } = describeConfig(config) as Record<string, Entry[]>;
  return { port: ports[0], service: { ...services[0], vid: undefined } };
}

/** What there is to say of an item that is new, beyond its name and the defaults. */
export function newItemInWords(item: string, value: unknown): string {
  if (!isRecord(value)) return inWords(value);
  const [word] = item.split(' ');
  const usual = (plainest ??= defaults())[word] ?? {};
  const naming = word === 'vlan' || item.startsWith('service vid') ? 'vid' : word === 'port' ? 'interface' : 'isid';
  return keysInWords(except(value, (key, each) => key === naming || isDeepStrictEqual(each, usual[key])));
}

/** For a document that is in no file, where `services[3].ports[0]` would mean nothing: `service 4000, port eth3`. */
export function placeInWords(document: Entry, path: Path): string {
  const places: string[] = [];
  const keys: string[] = [];
  let here: unknown = document;
  for (const step of path) {
    here = (here as Record<PropertyKey, unknown> | undefined)?.[step];
    if (typeof step !== 'number') {
      keys.push(shorten(String(step)));
      continue;
    }
    const list = keys.at(-1) ?? '';
    if (!Object.hasOwn(LISTS, list)) continue;
    const entry = isRecord(here) ? here : { interface: here, vid: here };
    const name = list === 'ports' ? portLabel(entry) : (entry.isid ?? entry.vid) && LISTS[list][1](entry);
    keys.pop();
    places.push(name ? `${LISTS[list][0]} ${shorten(String(name))}` : `the new ${LISTS[list][0]}`);
  }
  return [places.join(', '), keys.join('.')].filter(Boolean).join(': ');
}
