/** The menus that choose a tree. The choice lives in the address, so it survives a reload and can be passed on. */
import type { Structure, Topology } from './client.ts';
import { byId, fill } from './dom.ts';
import { byName, isBridge, type Network } from './network.ts';

const KEYS = ['service', 'ect', 'source', 'target'] as const;
const ECTS = Array.from({ length: 16 }, (_, index) => index + 1);

/** `service` is I-SID/VID, and bridges are system IDs. What is not chosen is empty. */
export type Choice = Record<(typeof KEYS)[number], string>;

export function currentChoice(): Choice {
  const fields = new URLSearchParams(location.hash.slice(1));
  return Object.fromEntries(KEYS.map((key) => [key, fields.get(key) ?? ''])) as Choice;
}

export function choose(change: Partial<Choice>): void {
  const chosen = Object.entries({ ...currentChoice(), ...change }).filter(([, value]) => value !== '');
  location.hash = new URLSearchParams(chosen).toString();
}

export function watchChoices(changed: () => void): void {
  for (const key of KEYS) {
    const menu = byId<HTMLSelectElement>(key);
    // A service brings its own ECT and its own sources.
    menu.addEventListener('change', () =>
      choose({ ...(key === 'service' && { ect: '', source: '' }), [key]: menu.value }),
    );
  }
  byId('clear').addEventListener('click', () => (location.hash = ''));
  addEventListener('hashchange', changed);
}

/** `usualSource` names the source that is taken when neither a source nor a service is chosen. */
export function showChoices(
  vlans: Topology['vlans'],
  services: Structure['services'],
  network: Network,
  usualSource: string,
): void {
  const choice = currentChoice();
  const offer = (key: keyof Choice, none: string, options: Iterable<readonly [string, string]>): void => {
    const texts = new Map([['', none], ...options]);
    if (!texts.has(choice[key])) texts.set(choice[key], `${choice[key]} (unknown)`);
    const menu = byId<HTMLSelectElement>(key);
    fill(
      menu,
      [...texts].map(([value, text]) => new Option(text, value)),
    );
    if (menu.value !== choice[key]) menu.value = choice[key];
  };
  const bridges = [...network.nodes.values()]
    .filter(isBridge)
    .sort(byName)
    .map(({ id, name }) => [id, name] as const);
  const describe = (ect: number | string): string => {
    const vids = vlans.filter((vlan) => vlan.ect === ect).map(({ vid }) => vid);
    return vids.length > 0 ? `${ect} · VID ${vids.join(', ')}` : `${ect} · not in use`;
  };

  offer(
    'service',
    'None',
    services.map(({ isid, vid }) => [`${isid}/${vid}`, isid === null ? `VID ${vid}` : `${isid} · VID ${vid}`]),
  );
  offer(
    'ect',
    choice.service ? "The service's" : 'Default',
    [...new Set([...ECTS, ...vlans.map(({ ect }) => ect)])].map((ect) => [String(ect), describe(ect)]),
  );
  offer('source', choice.service ? 'A member' : usualSource, bridges);
  offer('target', 'Whole tree', bridges);
  byId<HTMLSelectElement>('ect').disabled = choice.service !== '';
}
