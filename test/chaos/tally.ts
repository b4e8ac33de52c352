import { Chaos } from './run.ts';
import { sideStormOf } from './side-storms.ts';

/** Runs seeds, and counts what they have covered. */
export class Tally {
  seeds = 0;
  failed = 0;
  faults = {};
  /** Seeds that have a bridge of a role with a service of a mode. */
  mixes = {};
  /** By kind, the discords that kept a pair apart, as a problem said. */
  explained = {};
  sideStorms = {};
  totals = { sent: 0, delivered: 0, judgements: 0, aged: 0, virtualMs: 0 };

  /** Returns what went wrong, if anything did. */
  run(seed) {
    const chaos = new Chaos(seed);
    const side = sideStormOf(seed);
    this.seeds++;
    if (side) this.sideStorms[side.name] = (this.sideStorms[side.name] ?? 0) + 1;
    try {
      chaos.run();
      side?.run(seed);
    } catch (error) {
      this.failed++;
      return `Seed ${seed} fails. ${error.message}\n  To replay it: npm run soak -- ${seed}`;
    } finally {
      this.#count(chaos);
    }
  }

  summary() {
    const { sent, delivered, judgements, aged, virtualMs } = this.totals;
    const list = (counts) =>
      Object.entries(counts)
        .map(([name, count]) => `  ${name}: ${count}`)
        .sort();
    const { user, system } = process.cpuUsage();
    return [
      'Faults:',
      ...list(this.faults),
      'Differences that kept hosts apart, and were explained:',
      ...list(this.explained),
      'Seeds by mode and role:',
      ...list(this.mixes),
      'Storms of their own:',
      ...list(this.sideStorms),
      `${sent} customer frames sent, ${delivered} copies delivered.`,
      `${judgements} quiet networks judged, ${aged} of them after three LSP lifetimes.`,
      `${(virtualMs / 3_600_000).toFixed(1)} virtual hours in ${Math.round((user + system) / 1e6)} s of CPU.`,
      `${this.seeds} seeds, ${this.failed} failed.`,
    ].join('\n');
  }

  #count({ design, world, faults, customers, judgements, aged, explained }) {
    const add = (counts, more) => {
      for (const [name, count] of Object.entries(more)) counts[name] = (counts[name] ?? 0) + count;
    };
    const mixes = design.services.flatMap(({ mode, members }) =>
      [...members.keys()].map((name) => [`${mode} ${design.bridge(name).role}`, 1]),
    );
    add(this.mixes, Object.fromEntries(mixes));
    add(this.explained, explained);
    add(this.faults, faults.struck);
    add(this.totals, { sent: customers.sent, delivered: customers.delivered, judgements, aged, virtualMs: world.now });
  }
}
