/** The search box, and the buttons and keys that move the map. */
import { byId } from './dom.ts';
import { placeAll } from './layout.ts';
import type { NetworkMap } from './map.ts';
import type { Network } from './network.ts';

const SEARCH_ZOOM = 1;

export function watchNavigation(map: NetworkMap, network: Network): void {
  const { viewport } = map;
  const keys: Record<string, (() => void) | undefined> = {
    ArrowLeft: () => viewport.pan(-1, 0),
    ArrowRight: () => viewport.pan(1, 0),
    ArrowUp: () => viewport.pan(0, -1),
    ArrowDown: () => viewport.pan(0, 1),
    '+': () => viewport.zoom(1),
    '=': () => viewport.zoom(1),
    '-': () => viewport.zoom(-1),
    '0': () => map.fit(),
  };
  byId('map').addEventListener('keydown', (event) => {
    const action = keys[event.key];
    if (action === undefined || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    action();
  });
  byId('zoom-in').addEventListener('click', () => viewport.zoom(1));
  byId('zoom-out').addEventListener('click', () => viewport.zoom(-1));
  byId('fit').addEventListener('click', () => map.fit());
  addEventListener('resize', () => map.fit());
  byId('redraw').addEventListener('click', () => {
    network.forgetGone();
    placeAll(network);
    map.draw();
    map.fit();
  });

  const box = byId<HTMLInputElement>('find');
  box.addEventListener('input', () => {
    map.found = new Set(network.find(box.value));
    box.setCustomValidity(box.value.trim() && map.found.size === 0 ? 'Nothing has this name or system ID.' : '');
    map.draw();
  });
  byId('search').addEventListener('submit', (event) => {
    event.preventDefault();
    viewport.frame([...map.found], Math.max(SEARCH_ZOOM, viewport.transform.k));
  });
}
