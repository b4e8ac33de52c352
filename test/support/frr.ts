/** FRR's zebra and isisd on a host of a lab: level 1, with their files in a scratch directory. */
import assert from 'node:assert/strict';
import { chmodSync, existsSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { toolPath } from '../../scripts/tools.js';
import { run, scratch } from './cli.ts';
import { eventually, succeeded } from './lab.ts';

/**
 * `systemId` is dotted, 0000.0000.0001. `loopback` is an IPv4 address for the router to announce, `md5` a secret.
 * With `lanPriority`, its circuits are broadcast ones.
 */
export async function startFrr(
  t,
  node,
  { systemId, area = '00.0000', ports = ['eth0'], loopback = '', md5 = '', lanPriority = undefined },
) {
  const directory = scratch(t);
  // The daemons give up root before they make their sockets.
  chmodSync(directory, 0o777);
  const path = (name) => join(directory, name);
  if (loopback) await node.exec('ip', 'address', 'add', `${loopback}/32`, 'dev', 'lo');

  const circuit = (port) => `interface ${port}
 ip router isis lab
 isis ${lanPriority === undefined ? 'network point-to-point' : `priority ${lanPriority}`}
 isis hello-interval 1
 isis hello-multiplier 10
${md5 && ` isis password md5 ${md5}`}`;
  const isisd = `hostname ${node.name}
router isis lab
 is-type level-1
 lsp-gen-interval 1
 spf-interval 1
${md5 && ` area-password md5 ${md5} authenticate snp validate`}
 net ${area}.${systemId}.00
${ports.map(circuit).join('\n')}
interface lo
 ip router isis lab
 isis passive
`;

  const start = async (daemon, config) => {
    writeFileSync(path(`${daemon}.conf`), config, { mode: 0o644 });
    const files = ['-f', path(`${daemon}.conf`), '-i', path(`${daemon}.pid`), '-z', path('zserv.api')];
    const started = node.start(toolPath(daemon), ...files, '--vty_socket', directory, '-P', '0', '--log', 'stdout');
    await eventually(() =>
      assert.ok(existsSync(path(`${daemon}.vty`)), `${daemon} did not start: ${started.output()}`),
    );
    return started;
  };
  const daemons = [await start('zebra', ''), await start('isisd', isisd)];

  const vtysh = async (...commands) =>
    succeeded(await run('vtysh', ['--vty_socket', directory, ...commands.flatMap((command) => ['-c', command])]));
  return {
    vtysh,
    stop: () => Promise.all(daemons.map((daemon) => daemon.stop())),

    /** The LSPs it holds, as `{lspId, sequence, checksum}`. FRR writes a host name in place of a system ID. */
    async database() {
      const rows = (await vtysh('show isis database')).matchAll(/^(\S+-\w\w) +\*? +\d+ +(0x\w+) +(0x\w+)/gm);
      return [...rows].map(([, lspId, sequence, checksum]) => ({ lspId, sequence: +sequence, checksum: +checksum }));
    },

    /** The destinations of the IS-IS routes in the namespace's kernel table. */
    async routes() {
      return JSON.parse(await node.exec('ip', '-json', 'route', 'show', 'proto', 'isis')).map((route) => route.dst);
    },
  };
}
