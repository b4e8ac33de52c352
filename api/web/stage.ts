/** What a bridge's page and a lab's share: the map, the ways to move it, and the lighting of what is chosen. */
import { choose, currentChoice, watchChoices, type Choice } from './choices.ts';
import { byId, fill } from './dom.ts';
import type { Highlight } from './highlight.ts';
import { placeNew } from './layout.ts';
import { NetworkMap, type Clicks } from './map.ts';
import { watchNavigation } from './navigation.ts';
import type { Network } from './network.ts';

export interface Director extends Pick<Clicks, 'link'> {
  highlightOf(choice: Choice): Promise<Highlight>;
  lost(error: Error): void;
}

export class Stage {
  private readonly map: NetworkMap;
  private questions = 0;

  constructor(
    private readonly network: Network,
    private readonly director: Director,
  ) {
    this.map = new NetworkMap(byId<SVGSVGElement>('map'), network, {
      bridge: (id, asTarget) => choose(asTarget ? { target: id } : { source: id }),
      link: director.link,
    });
    watchChoices(() => this.show().catch(director.lost));
    watchNavigation(this.map, network);
  }

  /** Draws the network as it is now, with the current choice lit. */
  async show(): Promise<void> {
    if (placeNew(this.network)) this.map.fit();
    const question = ++this.questions;
    const highlight = await this.director.highlightOf(currentChoice());
    // A slow answer must not replace that to a later choice.
    if (question !== this.questions) return;
    this.map.highlight = highlight;
    fill(byId('caption'), [highlight.caption]);
    this.map.draw();
  }
}
