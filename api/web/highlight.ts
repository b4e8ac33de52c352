/** Turns a choice into the links to light. The bridge computes every tree; the page has no path logic of its own. */
import type { Choice } from './choices.ts';
import { get, Refusal, type Structure, type Topology, type Tree } from './client.ts';
import { counted } from './dom.ts';
import { linkId, type Link, type Network } from './network.ts';

export interface Highlight {
  readonly root?: string;
  readonly links: ReadonlySet<string>;
  readonly nodes: ReadonlySet<string>;
  readonly members: ReadonlySet<string>;
  readonly caption: string;
}

export const UNLIT: Highlight = { links: new Set(), nodes: new Set(), members: new Set(), caption: '' };

/** The bridge whose database answers for the trees. */
export interface Witness extends Pick<Structure, 'topology' | 'services'> {
  /** Its tree is shown when nothing names another. */
  readonly systemId: string;
  /** The way to its API, from the page. */
  readonly under?: string;
}

export const isBlank = (choice: Choice): boolean => Object.values(choice).every((value) => value === '');

export async function highlightOf(choice: Choice, witness: Witness, network: Network): Promise<Highlight> {
  const { topology, services, under } = witness;
  const members = services.filter(({ isid, vid }) => `${isid}/${vid}` === choice.service);
  if (choice.service && members.length === 0) return { ...UNLIT, caption: 'No bridge announces this service now.' };
  const senders = members.filter(({ transmit }) => transmit);
  const usual = senders.find(({ local }) => local) ?? senders.at(0) ?? members.at(0) ?? witness;
  const root = choice.source || usual.systemId;
  const service = members.at(0);
  const ect =
    topology.vlans.find(({ vid }) => vid === service?.vid)?.ect ?? (choice.ect || topology.vlans.at(0)?.ect || 1);

  const query = new URLSearchParams({ source: root });
  if (service) query.set('vid', String(service.vid));
  else query.set('ect', String(ect));
  if (service?.isid && !choice.target) query.set('isid', String(service.isid));
  const marked = { ...UNLIT, root, members: new Set(members.map(({ systemId }) => systemId)) };
  let links;
  try {
    ({ links } = await get<Tree>(`tree?${query}`, under));
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    return { ...marked, caption: error.message };
  }

  const from = network.nameOf(root);
  let caption = `Tree of ${from} under ECT ${ect}: ${counted(links.length, 'link')}`;
  if (choice.target) {
    links = branch(links, choice.target);
    const names = [from, ...links.map(({ childId }) => network.nameOf(childId))];
    caption =
      links.length > 0 || choice.target === root
        ? `${counted(links.length, 'hop')} under ECT ${ect}: ${names.join(' → ')}`
        : `No path leads from ${from} to ${network.nameOf(choice.target)}.`;
  } else if (service) {
    caption = `Service ${service.isid ?? `vid${service.vid}`} from ${from}, on VID ${service.vid} under ECT ${ect}: ${counted(members.length, 'member')}, ${counted(links.length, 'link')}`;
    if (!members.some(({ systemId }) => systemId === root)) caption += `. ${from} is not a member.`;
    else if (!senders.some(({ systemId }) => systemId === root)) caption += `. ${from} sends no multicast.`;
  }
  const shared = pairsOnSegments(topology);
  const lit = links.flatMap(({ parentId, childId }) =>
    network.linksBetween(parentId, childId, shared.has(linkId(parentId, childId))),
  );
  return { ...marked, ...lighting(lit, root), caption };
}

export const lighting = (links: readonly Link[], ...also: string[]): Pick<Highlight, 'links' | 'nodes'> => ({
  links: new Set(links.map(({ id }) => id)),
  nodes: new Set([...also, ...links.flatMap(({ a, b }) => [a.id, b.id])]),
});

/** The pairs of bridges whose cheapest way to each other is a shared segment. */
function pairsOnSegments({ links }: Topology): Set<string> {
  const dearestFirst = links.toSorted((a, b) => b.metric - a.metric || Number(!a.segment) - Number(!b.segment));
  const cheapest = new Map(dearestFirst.map((link) => [linkId(link.aId, link.bId), link]));
  return new Set([...cheapest].filter(([, { segment }]) => segment).map(([pair]) => pair));
}

/** The links from the root to one bridge, in that order. */
function branch(links: Tree['links'], target: string): Tree['links'] {
  const into = new Map(links.map((link) => [link.childId, link]));
  const path = [];
  for (let link = into.get(target); link !== undefined; link = into.get(link.parentId)) path.unshift(link);
  return path;
}
