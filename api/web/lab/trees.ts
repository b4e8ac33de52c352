/** Lights a choice in a lab. A Full IS computes the trees of IS-IS; on other VLANs, each bridge tells its own ports. */
import { showChoices, type Choice } from '../choices.ts';
import { get, hasMap, Refusal, type Structure, type Topology } from '../client.ts';
import { counted } from '../dom.ts';
import { highlightOf, isBlank, lighting, UNLIT, type Highlight } from '../highlight.ts';
import type { Network } from '../network.ts';
import { wayTo, type LabView, type NodeView } from './model.ts';

const HINT = 'Choose a service, or click a bridge for its tree and details.';
const NO_MAP =
  'No Full IS with a database is in reach, so there is no tree to show. Choose a Fastpath or static service.';

/** What is lit in the modes that have no map. */
const WAYS: Record<string, string | undefined> = {
  fastpath: 'the paths between hosts that have talked',
  'fastpath-trees': 'the tree that has grown',
  static: 'the configured rows',
};

/** The last map that was fetched, which holds until the bridge's database changes. */
let atlas: { key: string; topology: Topology } | undefined;

export async function lightLab(choice: Choice, view: LabView, network: Network, mayCut: boolean): Promise<Highlight> {
  const services = view.nodes
    .flatMap(({ report }) => report?.services ?? [])
    .sort((a, b) => (a.isid ?? 0) - (b.isid ?? 0) || a.vid - b.vid);
  const members = services.filter(({ isid, vid }) => `${isid}/${vid}` === choice.service);
  const root = choice.source || (members.find(({ transmit }) => transmit) ?? members.at(0))?.systemId;
  const witness = nearestWithMap(root, view, network);
  const topology = witness && (await topologyOf(witness));
  showChoices(topology?.vlans ?? [], services, network, 'None');
  if (isBlank(choice)) return { ...UNLIT, caption: mayCut ? `${HINT} Click a link to cut or mend it.` : HINT };

  const member = view.nodes.find(({ id }) => id === members.at(0)?.systemId);
  const mode = member?.report?.vlans.find(({ vid }) => vid === members[0].vid)?.mode ?? '';
  if (WAYS[mode]) return lightWays(members, mode, root!, network);
  if (!witness || !topology) return { ...UNLIT, root, caption: NO_MAP };
  const source = root ?? '';
  return highlightOf(
    { ...choice, source },
    { systemId: witness.id, topology, services, under: wayTo(witness) },
    network,
  );
}

async function lightWays(
  members: Structure['services'],
  mode: string,
  root: string,
  network: Network,
): Promise<Highlight> {
  const [{ vid }] = members;
  const ids = await get<string[]>(`lab/ways?${new URLSearchParams({ vid: String(vid), root })}`);
  const links = ids.flatMap((id) => network.links.get(id) ?? []);
  const from = mode === 'fastpath-trees' ? ` from ${network.nameOf(root)}` : '';
  return {
    ...lighting(links),
    root,
    members: new Set(members.map(({ systemId }) => systemId)),
    caption: `VID ${vid} (${mode}), ${WAYS[mode]}${from}: ${counted(links.length, 'link')}`,
  };
}

/** Once a lab has been cut in two, only a Full IS on the root's side knows its tree. */
function nearestWithMap(root: string | undefined, { nodes }: LabView, network: Network): NodeView | undefined {
  const able = new Map(nodes.filter(({ report }) => report && hasMap(report.summary)).map((node) => [node.id, node]));
  const reached = new Set(root === undefined ? able.keys() : [root]);
  for (const id of reached) {
    if (able.has(id)) return able.get(id);
    for (const [link, next] of network.stepsFrom(id)) if (next.role !== 'host' && !link.lag) reached.add(next.id);
  }
  return undefined;
}

/** Undefined if the bridge has stopped since the lab was looked at. */
async function topologyOf(bridge: NodeView): Promise<Topology | undefined> {
  const key = `${bridge.id} ${bridge.report?.summary.databaseDigest}`;
  try {
    if (atlas?.key !== key) atlas = { key, topology: await get<Topology>('topology', wayTo(bridge)) };
    return atlas.topology;
  } catch (error) {
    if (error instanceof Refusal) return undefined;
    throw error;
  }
}
