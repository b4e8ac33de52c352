/** Builds the Dockerfile with buildah. Nothing is pulled: the base is Debian's packages and this machine's Node. */
import assert from 'node:assert/strict';
import { cpSync, realpathSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { scratch } from '../support/cli.ts';
import { deploy, eventually, links } from '../support/lab.ts';
import { reaches } from '../support/traffic.ts';
import { bootstrapDebian, NODE_PREFIX, QUICK_COMPILE, ROOT, shell, SLOW } from './support.ts';

/** Laid out as the official Node image is, and with this machine's package sources and certificates. */
async function makeBase(root) {
  await bootstrapDebian(root, '--include=ca-certificates');
  for (const part of ['bin/node', 'include/node', 'lib/node_modules/npm']) {
    cpSync(realpathSync(join(NODE_PREFIX, part)), join(root, 'usr/local', part), { recursive: true });
  }
  symlinkSync('../lib/node_modules/npm/bin/npm-cli.js', join(root, 'usr/local/bin/npm'));
  cpSync(CERTIFICATES, join(root, CERTIFICATES));
}
const CERTIFICATES = '/etc/ssl/certs/ca-certificates.crt';

test('the image', { timeout: SLOW }, async (t) => {
  const lab = await deploy(
    t,
    {
      nodes: {
        a: { ports: ['eth1'], services: [{ isid: 1000, ports: ['eth2'] }] },
        box: { kind: 'host' },
        h1: { kind: 'host', ipv4: '192.0.2.1/24' },
        h2: { kind: 'host', ipv4: '192.0.2.2/24' },
      },
      links: links('a:eth1 box:eth1', 'a:eth2 h1:eth0', 'box:eth2 h2:eth0'),
    },
    '--no-wait',
  );
  const work = scratch(t);
  // A mount namespace for each call, so that the store leaves no mount behind.
  const store = ['--root', join(work, 'store'), '--runroot', join(work, 'run'), '--storage-driver', 'vfs'];
  const command = ['unshare', '--mount', 'buildah', ...store];
  const buildah = async (...args) => (await shell(ROOT, ...command, ...args)).trim();

  await makeBase(join(work, 'base'));
  const base = await buildah('from', 'scratch');
  await buildah('add', base, join(work, 'base'), '/');
  const environment = { ...QUICK_COMPILE, NODE_EXTRA_CA_CERTS: CERTIFICATES };
  await buildah('config', ...Object.entries(environment).map(([name, value]) => `--env=${name}=${value}`), base);
  await buildah('commit', '--rm', base, 'localhost/base');
  const flags = ['--isolation=chroot', '--format=docker', '--pull-never', '--build-arg=BASE=localhost/base'];
  await buildah('build', ...flags, '--tag', 'localhost/spbd', '.');

  const { config } = JSON.parse(await buildah('inspect', '--type=image', 'localhost/spbd')).Docker;
  const container = await buildah('from', '--pull-never', 'localhost/spbd');
  writeFileSync(join(work, 'spbd.yaml'), 'ports: [eth1]\nservices: [{isid: 1000, ports: [eth2]}]\n');
  const inside = [
    ...[...command, 'run', '--isolation=chroot', '--cap-add=CAP_NET_RAW,CAP_NET_ADMIN'],
    ...[`--volume=${work}/spbd.yaml:/etc/spbd/spbd.yaml:ro`, container],
    // In buildah, --cap-drop=all would undo --cap-add.
    ...['setpriv', '--inh-caps=-all', '--bounding-set=-all,+net_raw,+net_admin'],
  ];
  const box = lab.node('box');
  const health = async () => (await box.run(...inside, ...config.Healthcheck.Test.slice(1))).status;

  await t.test('holds no compiler and no development package', async () => {
    await box.exec(...inside, 'sh', '-c', '! command -v g++ && cd /opt/spbd/node_modules && ! test -e typescript');
  });

  await t.test('is unhealthy until its default command runs, and then forwards', async () => {
    assert.equal(await health(), 1);
    box.start(...inside, ...config.Entrypoint, ...config.Cmd);
    await eventually(async () => assert.equal(await health(), 0));
    await reaches(lab.node('h1'), '192.0.2.2');
  });

  await t.test('keeps its state in its volume', async () => {
    const [volume] = Object.keys(config.Volumes);
    assert.match(await box.exec(...inside, 'ls', volume), /api\.sock/);
  });
});
