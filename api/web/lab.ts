/** A lab's page: every node and link, as the lab's server sees them. */
import { currentChoice } from './choices.ts';
import { get } from './client.ts';
import { byId } from './dom.ts';
import { UNLIT } from './highlight.ts';
import { Cutter } from './lab/cutter.ts';
import { mapLab, type LabView } from './lab/model.ts';
import { showLab } from './lab/panels.ts';
import { lightLab } from './lab/trees.ts';
import { Network } from './network.ts';
import { showLive, showLost } from './panels.ts';
import { Stage } from './stage.ts';

const POLL_MS = 1000;

let view: LabView | undefined;
let wake = (): void => {};

const network = new Network();
const lost = (error: Error): void => showLost(error, '"spbd lab web"');
const cutter = new Cutter(
  (id) => view?.links.find((link) => link.id === id),
  () => wake(),
);
const stage = new Stage(network, {
  highlightOf: async (choice) => (view ? lightLab(choice, view, network, cutter.mayCut) : UNLIT),
  link: (id) => cutter.toggle(id),
  lost,
});

function showPanels(): void {
  if (view) showLab(view, network, currentChoice().source, cutter.mayCut);
}

async function refresh(): Promise<void> {
  view = await get<LabView>('lab');
  mapLab(view, network);
  showPanels();
  await stage.show();
  showLive();
}

async function follow(): Promise<never> {
  for (;;) {
    const woken = new Promise<void>((resolve) => (wake = resolve));
    // The server asks the bridges only while a page asks it, so a hidden tab costs the lab nothing.
    if (!document.hidden) await refresh().catch(lost);
    setTimeout(wake, POLL_MS);
    await woken;
  }
}

addEventListener('hashchange', showPanels);
byId('find').addEventListener('input', showPanels);
void follow();
