/** The metrics of all of a lab's bridges, as one exposition in the text format of Prometheus. */
import { text } from 'node:stream/consumers';
import { request } from '../../daemon/client.ts';
import type { Duration } from '../../forwarding/time.ts';
import type { Lab } from './lab.ts';

const UP = 'spbd_lab_bridge_up';
const UP_HEADER = `# HELP ${UP} 1 if the bridge answered this scrape in time.\n# TYPE ${UP} gauge\n`;

/** A family as a bridge writes it: its two comments, and then its samples. Only a line feed ends a sample. */
const FAMILY = /(?<=^|\n)(# HELP (\w+) .*\n# TYPE .*\n)((?:\w[^\n]*\n)*)/g;

/** Asks all bridges at once. One that has not finished its answer after `patience` is left out, and counts as down. */
export async function scrapeLab(lab: Lab, patience: Duration): Promise<string> {
  const ask = async (node: string): Promise<string> => {
    const call = { timeout: 0, signal: AbortSignal.timeout(patience) };
    return text(await request({ stateDir: lab.stateDir(node) }, '/metrics', call));
  };
  const answers = lab.bridges.map(async ({ name }) => [name, await ask(name).catch(() => undefined)] as const);
  return merge(new Map(await Promise.all(answers)));
}

/** The format wants each family in one piece, under one HELP and one TYPE. No bridge has a label `bridge` of its own. */
function merge(answers: ReadonlyMap<string, string | undefined>): string {
  const families = new Map<string, string>();
  for (const [bridge, answer] of answers) {
    // A node's name has no character that would need escaping.
    const label = `bridge="${bridge}"`;
    const own = `${UP_HEADER}${UP} ${Number(answer !== undefined)}\n`;
    for (const [, header, name, samples] of (own + (answer ?? '')).matchAll(FAMILY)) {
      const labelled = samples.replace(/(?<=^|\n)(\w+)(\{?)/g, (_all, metric: string, brace: string) =>
        brace ? `${metric}{${label},` : `${metric}{${label}}`,
      );
      families.set(name, (families.get(name) ?? header) + labelled);
    }
  }
  return [...families.values()].join('');
}
