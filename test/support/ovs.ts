import assert from 'node:assert/strict';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { scratch } from './cli.ts';
import { eventually } from './eventually.ts';

/** Starts Open vSwitch in a lab's node, and returns a function that runs one of its tools. */
export async function startOvs(t, node) {
  const directory = scratch(t);
  const env = ['env', ...['RUN', 'DB', 'LOG', 'SYSCONF'].map((kind) => `OVS_${kind}DIR=${directory}`)];
  const ovs = (words) => node.exec(...env, ...words.split(' '));
  await ovs('ovsdb-tool create');
  node.start(...env, 'ovsdb-server', `--remote=punix:${directory}/db.sock`, '-vsyslog:off');
  await eventually(() => assert.ok(existsSync(join(directory, 'db.sock')), 'the database has yet to start'));
  await ovs('ovs-vsctl --no-wait init');
  node.start(...env, 'ovs-vswitchd', '--pidfile', '--disable-system', '-vsyslog:off');
  return ovs;
}
