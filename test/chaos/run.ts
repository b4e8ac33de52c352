/** One seed of chaos: a random network, storms of faults under traffic, and after each a quiet time and a judgement. */
import { seconds } from '../../forwarding/time.ts';
import { spb } from '../../protocols/spb/index.ts';
import { Customers } from './customers.ts';
import { checkDefaultTree, checkDelivery } from './delivery.ts';
import { Design } from './design.ts';
import { diceOf } from '../support/dice.ts';
import { Expected } from './expected.ts';
import { Faults } from './faults.ts';
import { checkCutsNamed, checkExplained, checkFounded } from './problems.ts';
import { checkRoaming } from './roaming.ts';
import { checkLoops, checkSites, crossSite } from './sites.ts';
import { checkTables } from './tables.ts';
import { Violation } from './violation.ts';
import { World } from './world.ts';

/** An `auto` bridge that has often changed its role waits longest. */
const CONVERGENCE_LIMIT = seconds(200);
/** A move waits five minutes for a member that may only be restarting. */
const MIGRATION_LIMIT = seconds(330);

export class Chaos {
  judgements = 0;
  aged = 0;
  /** By kind, how often a discord kept a pair apart, and a problem said so. */
  explained = {};

  /** `tell` hears the story, as times and words. `wishes` are for the design. */
  constructor(seed, tell = () => {}, wishes = {}) {
    this.dice = diceOf(~seed);
    this.design = new Design(this.dice, wishes);
    this.world = new World(this.design, seed, tell);
    this.customers = new Customers(this.world, crossSite);
    this.faults = new Faults(this.world, this.customers, () => this.flurry());
  }

  /** Throws a Violation, or whatever a bridge throws. */
  run() {
    const { dice } = this;
    this.pass(dice.pick([0, 300, 3000]));
    for (let storms = dice.pick([1, 1, 1, 2]); storms > 0; storms--) {
      this.storm();
      this.faults.calm(dice.pick([0, 0.5, 1]));
      if (this.design.discords.size > 0) this.judgeDiscords();
      this.settle();
      const aged = this.design.isis['lsp-lifetime'] <= 12 && dice.chance(0.25);
      if (aged) this.age();
      this.judge(aged);
    }
  }

  /** Time passes, and customers talk: most just after a fault, while tables change. */
  pass(duration) {
    const { world, customers, dice } = this;
    const until = world.now + duration;
    for (let gap = 0.2; world.now < until; gap = Math.min(1.6 * gap, 500)) {
      customers.chatter();
      world.advance(Math.min(2 * gap * dice.random(), until - world.now + 0.001));
    }
  }

  /** Customers talk in the next moments, whatever else goes on. */
  flurry() {
    const { world, customers, dice } = this;
    for (let gap = 0.4; gap < 200; gap *= 2)
      world.clock.schedule(world.now + gap * dice.random(), () => customers.chatter());
  }

  storm() {
    const { dice, faults } = this;
    const longestGap = dice.pick([100, 2000, 8000]);
    for (let count = dice.between(4, 14); count > 0; count--) {
      this.world.noteNeighbors();
      faults.strike();
      this.pass(longestGap * dice.random() ** 3);
    }
  }

  /** The network rests with its bridges at odds, and is judged by the rule alone. Then they are made to agree. */
  judgeDiscords() {
    const { world, design } = this;
    world.tell('the storm is over, and bridges differ');
    for (const { site } of design.services) if (site) site.looped = false;
    this.pass(seconds(1));
    this.converge();
    for (const kind of checkExplained(world, this.customers, this.parts()))
      this.explained[kind] = (this.explained[kind] ?? 0) + 1;
    for (const discord of design.discords) {
      design.discords.delete(discord);
      world.acquainted = new WeakSet();
      world.stale.add(discord.name);
      world.reload(discord.name);
    }
  }

  parts() {
    return this.world.parts().map((names) => new Expected(this.world, names));
  }

  settle() {
    const { world } = this;
    world.tell('the storm is over');
    this.pass(seconds(1));
    this.converge();
    const isMoving = () => world.running.some(({ bridge }) => bridge.protocols.of(spb).migrations.active.size > 0);
    // An orphan's move waits for as long as it is one.
    if (!isMoving() || this.design.bridges.every(({ role }) => role === 's2is')) return;
    world.tell('a move waits for bridges that are out of reach');
    this.faults.calm(0);
    this.converge();
    if (!isMoving()) return;
    if (!world.runUntil(() => !isMoving(), MIGRATION_LIMIT)) throw new Violation('converges', 'a move never ends');
    this.converge();
  }

  converge() {
    try {
      this.world.runUntilConverged(CONVERGENCE_LIMIT);
    } catch (error) {
      if (!error.message.includes('has not converged')) throw error;
      throw new Violation('converges', error.message);
    }
  }

  /** LSPs are refreshed and expire, and no adjacency may notice. */
  age() {
    const { world } = this;
    const changes = () =>
      world.running
        .flatMap(({ bridge }) => [...bridge.protocols.of(spb).isis.circuits.values()].map(({ changes }) => changes))
        .join();
    const before = changes();
    world.tell('three LSP lifetimes pass');
    this.pass(3 * seconds(this.design.isis['lsp-lifetime']));
    if (changes() !== before) throw new Violation('converges', 'an adjacency changed in a quiet network');
  }

  judge(aged) {
    const { world } = this;
    // A refresh may be on its way.
    world.runUntil(() => world.running.every(({ bridge }) => bridge.settled), seconds(10));
    world.tell('the network is judged');
    this.judgements++;
    if (aged) this.aged++;
    const parts = this.parts();
    for (const part of parts) checkTables(part, aged);
    for (const check of [checkLoops, checkDelivery, checkSites, checkRoaming]) check(world, this.customers, parts);
    for (const part of parts) checkDefaultTree(part);
    for (const part of parts) checkCutsNamed(part);
    checkFounded(world, parts);
  }
}
