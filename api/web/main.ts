/** A bridge's page: the feed brings tables, and the map and the panels show them. It only ever reads. */
import { showChoices, type Choice } from './choices.ts';
import { hasMap, type Readings, type Structure } from './client.ts';
import { byId } from './dom.ts';
import { showFastpath } from './fastpath.ts';
import { Feed } from './feed.ts';
import { highlightOf, isBlank, UNLIT, type Highlight } from './highlight.ts';
import { KnownNetwork } from './known.ts';
import { showEvents, showLive, showLost, showReadings } from './panels.ts';
import { Stage } from './stage.ts';

const HINT = 'Choose a service, or click a bridge to see its tree. Shift-click another for the path.';
const S2IS =
  'This bridge is an S2IS: it knows only its neighbors. The page of a Full IS has the whole network and its trees.';
const FASTPATH = 'Fastpath has no map of the network: this bridge knows only its neighbors.';

const network = new KnownNetwork();
const stage = new Stage(network, { highlightOf: light, lost });
let known: (Readings & Structure) | undefined;

async function light(choice: Choice): Promise<Highlight> {
  if (known === undefined) return UNLIT;
  const { summary, topology, services } = known;
  showChoices(topology.vlans, services, network, 'This bridge');
  if (summary.fastpath?.only) return { ...UNLIT, caption: FASTPATH };
  if (summary.role === 's2is') return { ...UNLIT, caption: S2IS };
  if (isBlank(choice)) return { ...UNLIT, caption: HINT };
  return highlightOf(choice, { systemId: summary.systemId, topology, services }, network);
}

/** What the map shows of the readings, which can change with no event. */
const drawnOf = ({ summary, lags }: Readings): string =>
  JSON.stringify([summary.problems, lags.map(({ name, state, twin, twinReady }) => [name, state, twin, twinReady])]);

async function update(readings: Readings, news: Structure | undefined): Promise<void> {
  showReadings(readings);
  showFastpath(readings);
  const structure = news ?? (known && drawnOf(known) !== drawnOf(readings) ? known : undefined);
  if (structure !== undefined) {
    known = { ...structure, ...readings };
    byId<HTMLFieldSetElement>('choices').disabled = !hasMap(readings.summary);
    network.update(structure.topology, readings);
    showEvents(structure, network);
    await stage.show();
  }
  showLive();
}

function lost(error: Error): void {
  showLost(error, 'the bridge');
}

void new Feed({ update, lost }).run();
