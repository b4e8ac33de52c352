/**
 * Keeps a picture of a lab. It looks only while a page asks, and visits only so many nodes in a round, however large the
 * lab and however many the pages: first those where something is known to have happened, then the others in turn.
 */
import type { Summary } from '../../bridge/tables/shapes.ts';
import { endpointText } from '../../lab/ends.ts';
import type { LabLink } from '../../lab/netns/registry.ts';
import type { Topology } from '../../protocols/spb/tables/shapes.ts';
import { ask, readBridge, type Reading } from './reading.ts';
import type { LabSource } from './source.ts';

export const VISITS_PER_ROUND = 16;
const REST_MS = 700;

export interface Picture {
  readonly lab: LabSource;
  readonly running: ReadonlySet<string>;
  /** Null for a bridge that did not answer. One that has yet to be asked is missing. */
  readonly readings: ReadonlyMap<string, Reading | null>;
  /** The IDs of the links that have no carrier. */
  readonly cut: ReadonlySet<string>;
  readonly conditions: ReturnType<LabSource['conditions']>;
}

export const idOf = ({ ends }: LabLink): string => endpointText(ends[0]);

export class LabWatch {
  private running = new Set<string>();
  private readonly readings = new Map<string, Reading | null>();
  private readonly cut = new Set<string>();
  private readonly urgent = new Set<string>();
  private readonly lastVisit = new Map<string, number>();
  private rounds = 0;
  private mapped = { digest: '', links: new Set<string>() };
  private latest: Promise<Picture> | undefined;
  private freshUntil = 0;

  constructor(private readonly open: () => LabSource) {}

  picture(): Promise<Picture> {
    if (this.latest === undefined || performance.now() >= this.freshUntil) {
      this.freshUntil = Infinity;
      this.latest = this.round().finally(() => (this.freshUntil = performance.now() + REST_MS));
    }
    return this.latest;
  }

  async setLink(lab: LabSource, link: LabLink, state: 'up' | 'down'): Promise<void> {
    await lab.setLink(link, state);
    // A round that is under way may have seen the link as it was.
    await this.latest?.catch(() => {});
    this.noteCarrier(link, state === 'up');
    if (this.freshUntil < Infinity) this.freshUntil = 0;
  }

  private async round(): Promise<Picture> {
    const lab = this.open();
    const { nodes, links } = lab.record;
    this.noteDaemons(lab);
    // A link's carrier is read at its first end.
    const firstEnds = new Set(links.map(({ ends }) => ends[0].node));
    const places = nodes.map(({ name }) => name).filter((name) => this.running.has(name) || firstEnds.has(name));
    if (places.length > VISITS_PER_ROUND) await this.consultMap(lab).catch(() => {});

    const due = this.takeDue(places);
    const checked = links.filter(({ ends }) => due.includes(ends[0].node));
    const visits = due.filter((name) => this.running.has(name)).map((name) => this.visit(lab, name));
    const [live] = await Promise.all([lab.withCarrier(checked), ...visits]);
    for (const link of checked) this.noteCarrier(link, live.includes(link));
    return { lab, running: this.running, readings: this.readings, cut: this.cut, conditions: lab.conditions() };
  }

  /** A quarter of each round goes by turn, so that a node which never calms down cannot starve the others. */
  private takeDue(places: string[]): string[] {
    const byTurn = places.toSorted((a, b) => (this.lastVisit.get(a) ?? 0) - (this.lastVisit.get(b) ?? 0));
    const first = byTurn.filter((name) => this.urgent.has(name)).slice(0, VISITS_PER_ROUND * 0.75);
    const due = [...new Set([...first, ...byTurn])].slice(0, VISITS_PER_ROUND);
    this.rounds++;
    for (const name of due) {
      this.urgent.delete(name);
      this.lastVisit.set(name, this.rounds);
    }
    return due;
  }

  private async visit(lab: LabSource, name: string): Promise<void> {
    const before = this.readings.get(name);
    const reading = await readBridge(lab, name).catch(() => null);
    this.readings.set(name, reading);
    if (before !== undefined && gist(before) !== gist(reading)) this.hurryAround(lab, name);
  }

  private noteDaemons(lab: LabSource): void {
    const bridges = lab.record.nodes.filter(({ kind }) => kind === 'bridge').map(({ name }) => name);
    const running = new Set(bridges.filter((name) => lab.isRunning(name)));
    for (const name of bridges.filter((each) => running.has(each) !== this.running.has(each))) {
      this.readings.delete(name);
      if (this.rounds > 0) this.hurryAround(lab, name);
    }
    this.running = running;
  }

  private noteCarrier(link: LabLink, hasCarrier: boolean): void {
    if (hasCarrier !== this.cut.has(idOf(link))) return;
    if (hasCarrier) this.cut.delete(idOf(link));
    else this.cut.add(idOf(link));
    for (const { node } of link.ends) this.urgent.add(node);
  }

  /** One Full IS hears of every adjacency that comes or goes, long before the turn of its ends has come. */
  private async consultMap(lab: LabSource): Promise<void> {
    const witness = [...this.running].find((name) => {
      const summary = this.readings.get(name)?.report.summary;
      return summary?.role === 'full' && summary.speaksIsis;
    });
    if (witness === undefined) return;
    const { databaseDigest: digest } = await ask<Summary>(lab, witness, 'summary');
    if (digest === this.mapped.digest) return;
    const topology = await ask<Topology>(lab, witness, 'topology');
    const [before, links] = [this.mapped.links, new Set(topology.links.map(({ aId, bId }) => `${aId} ${bId}`))];
    this.mapped = { digest, links };
    if (before.size === 0) return;
    const changed = [...before, ...links].filter((link) => before.has(link) !== links.has(link));
    const ends = new Set(changed.flatMap((link) => link.split(' ')));
    for (const { name, systemId = '' } of lab.record.nodes) if (ends.has(systemId)) this.urgent.add(name);
  }

  private hurryAround({ record }: LabSource, name: string): void {
    for (const { ends } of record.links) {
      if (ends.some(({ node }) => node === name)) for (const { node } of ends) this.urgent.add(node);
    }
  }
}

/** What, if it changes at one bridge, has likely changed at the next too. */
const gist = (reading: Reading | null): string =>
  JSON.stringify(
    reading && [reading.neighbors.map(({ port, state, problem }) => [port, state, problem]), reading.ways],
  );
