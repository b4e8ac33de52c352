/**
 * Four real daemons in a ring, a - c - b - s, with a host on a and on b. Each round disturbs them in every way, and
 * then checks them. a and b are never killed or restarted, so what they leak adds up.
 */
import assert from 'node:assert/strict';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { setTimeout as sleep } from 'node:timers/promises';
import { seeded } from '../../lab/sim/random.ts';
import { until } from '../support/rig.ts';
import { stations, Watched } from '../support/watched.ts';

const BRIDGES = {
  a: { datapath: 'auto' },
  c: { datapath: 'auto' },
  b: { datapath: 'userspace' },
  s: { datapath: 'userspace', role: 's2is' },
};
const CHANGES_A_ROUND = 10;
const SERVICES_KEPT = 30;

export class Ring {
  counts = { rounds: 0, flaps: 0, reloads: 0, kills: 0, restarts: 0, changes: 0, replies: 0, duplicates: 0 };
  random = seeded(1);
  nextIsid = 10_000;

  /** The traffic ends by itself after `seconds`. */
  static async build(rig, seconds) {
    const ring = new Ring();
    const key = join(rig.directory, 'key');
    writeFileSync(key, 'for-the-soak');
    const common = {
      ports: ['east', 'west'],
      services: [{ isid: 1000, ports: ['access', 'spare'] }],
      macs: { ageing: '10s' },
      authentication: { keys: [key] },
    };
    ring.daemons = [];
    for (const [name, keys] of Object.entries(BRIDGES)) {
      const daemon = new Watched(await rig.namespace(), { name, ...common, ...keys });
      ring.daemons.push(Object.assign(daemon, { acknowledged: new Set() }));
    }
    for (const [index, { namespace }] of ring.daemons.entries()) {
      await rig.cable(namespace, 'east', ring.daemons[(index + 1) % 4].namespace, 'west', 1526);
    }
    const [a, c, b, s] = ring.daemons;
    Object.assign(ring, { survivors: [a, b], victims: [c, s] });
    const hosts = [await rig.namespace(), await rig.namespace()];
    for (const [index, host] of hosts.entries()) {
      await rig.cable(ring.survivors[index].namespace, 'access', host, 'eth0');
      await host.ip(`address add 192.0.2.${index + 1}/24 dev eth0`, 'link set dev eth0 up');
    }
    await Promise.all(ring.daemons.map((daemon) => daemon.start()));
    await ring.healed();
    const ping = hosts[0].start(`ping -n -i 0.002 -s 1472 -w ${seconds} 192.0.2.2`.split(' '));
    createInterface(ping.stdout).on('line', (line) => {
      if (line.includes('bytes from')) ring.counts[line.includes('DUP') ? 'duplicates' : 'replies']++;
    });
    stations(hosts[1], 'eth0', 500 * seconds, 500);
    return ring;
  }

  async round() {
    const victim = this.victims[this.counts.rounds++ % 2];
    await this.flap();
    await Promise.all(this.daemons.map((daemon) => this.reload(daemon)));
    await Promise.all(
      this.daemons.map((daemon) => (daemon === victim ? this.killAmidChanges(daemon) : this.change(daemon))),
    );
    await this.healed();
    await this.restart(this.victims[this.counts.rounds % 2]);
    const { replies } = this.counts;
    await until(() => this.counts.replies > replies + 100);
    for (const daemon of this.daemons) {
      assert.deepEqual(await addedTo(daemon), [...daemon.acknowledged], `the changes of ${daemon.name}`);
      const faults = (await daemon.show('events')).filter(({ level }) => level === 'error');
      assert.deepEqual(faults, []);
    }
  }

  /** A backbone link goes down and up, and a customer port of each survivor is made and deleted. */
  async flap() {
    const { namespace } = this.daemons[Math.floor(this.random() * 4)];
    await namespace.ip('link set dev east down');
    for (const daemon of this.survivors) {
      await daemon.namespace.ip('link add name spare type veth peer name beyond', 'link set dev beyond up');
      await until(async () => (await daemon.show('ports?port=spare'))[0].state === 'up');
      await daemon.namespace.ip('link delete dev spare');
    }
    await namespace.ip('link set dev east up');
    this.counts.flaps += 3;
  }

  async reload(daemon) {
    daemon.rewrite({ ...daemon.config, ports: [{ interface: 'east', metric: 11 + (this.counts.rounds % 7) }, 'west'] });
    assert.equal((await daemon.call('POST', 'reload')).differences.length, 1);
    this.counts.reloads++;
  }

  /** Adds services, and removes the oldest. `inDoubt` is the one that has been asked about, and not yet answered. */
  async change(daemon, count = CHANGES_A_ROUND) {
    for (let made = 0; made < count; made++, this.counts.changes++) {
      const { acknowledged } = daemon;
      const isFull = acknowledged.size >= SERVICES_KEPT;
      const isid = (daemon.inDoubt = isFull ? [...acknowledged][0] : this.nextIsid++);
      await (isFull ? daemon.call('DELETE', `services/${isid}`) : daemon.call('POST', 'services', { isid }));
      if (isFull) acknowledged.delete(isid);
      else acknowledged.add(isid);
    }
  }

  async killAmidChanges(daemon) {
    await this.change(daemon, 1);
    const changing = assert.rejects(this.change(daemon, Infinity), /No (answer|bridge)/);
    await sleep(this.random() * 200);
    await Promise.all([daemon.kill(), changing]);
    this.counts.kills++;
    await daemon.start();
    // The change that was never answered may have been made or not.
    if ((await addedTo(daemon)).includes(daemon.inDoubt)) daemon.acknowledged.add(daemon.inDoubt);
    else daemon.acknowledged.delete(daemon.inDoubt);
  }

  /** In place. No adjacency may fall. */
  async restart(daemon) {
    const events = () => Promise.all(this.daemons.map((each) => each.show('events')));
    const marks = (await events()).map((rows) => rows.at(-1).id);
    await daemon.call('POST', 'restart');
    await this.healed();
    const since = (await events()).flatMap((rows, index) => rows.filter(({ id }) => id > marks[index]));
    const harm = since.filter(({ kind }) => kind === 'adjacency-down' || kind === 'handover-ignored');
    assert.deepEqual(harm, [], `the restart of ${daemon.name}`);
    this.counts.restarts++;
  }

  healed() {
    return until(async () => {
      const summaries = await Promise.all(this.daemons.map((daemon) => daemon.show('summary')));
      const digests = new Set(summaries.slice(0, 3).map(({ databaseDigest }) => databaseDigest));
      return digests.size === 1 && summaries.every(({ neighbors, settled }) => neighbors === 2 && settled);
    });
  }
}

const addedTo = async (daemon) =>
  (await daemon.show('config')).services
    .map(({ isid }) => isid)
    .filter((isid) => isid !== 1000)
    .sort((x, y) => x - y);
