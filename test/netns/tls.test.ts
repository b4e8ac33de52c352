import assert from 'node:assert/strict';
import { X509Certificate } from 'node:crypto';
import { copyFileSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { parse, stringify } from 'yaml';
import { TOKEN } from '../support/api.ts';
import { Authority } from '../support/certificates.ts';
import { scratch, spbd, SPBD } from '../support/cli.ts';
import { deploy, eventually, links, needsRoot, succeeded } from '../support/lab.ts';

const ADDRESS = '127.0.0.1:9329';

test('a bridge serves TLS, through reloads and a restart', needsRoot, async (t) => {
  const authority = new Authority(scratch(t));
  const tokenFile = join(authority.directory, 'token');
  writeFileSync(tokenFile, TOKEN);
  const api = { listen: ADDRESS, 'token-file': tokenFile };
  const lab = await deploy(t, { nodes: { a: { api }, b: {} }, links: links('a:eth1 b:eth1') });
  const a = lab.node('a');
  const local = (...words) => spbd(...words, '--state-dir', a.stateDir);
  const remote = (...words) =>
    a.run(
      'env',
      `SPBD_CA_FILE=${authority.file}`,
      process.execPath,
      SPBD,
      ...words,
      '--url',
      `https://${ADDRESS}`,
      '--token-file',
      tokenFile,
    );
  const curl = (path, ...args) =>
    a.exec('curl', '-q', '-fsS', '--noproxy', '*', '--cacert', authority.file, ...args, `https://${ADDRESS}${path}`);
  const servedName = async () => /^Subject: ?CN ?= ?(\w+)/m.exec(await curl('/-/ready', '-w', '\n%{certs}'))[1];
  const configure = (keys) =>
    writeFileSync(a.config, stringify({ ...parse(readFileSync(a.config, 'utf8')), api: keys }));
  const install = ({ certFile, keyFile }) => {
    copyFileSync(certFile, join(a.stateDir, 'cert.pem'));
    copyFileSync(keyFile, join(a.stateDir, 'key.pem'));
  };
  const [first, second] = [authority.issue('first'), authority.issue('second', { days: 30 })];

  await t.test('a reload turns it on, with files beside the configuration', async () => {
    install(first);
    configure({ ...api, tls: { 'cert-file': 'cert.pem', 'key-file': 'key.pem' } });
    assert.match(succeeded(await local('reload')), /~ api: tls none -> .*\n~ api: a new certificate, valid until/);
    assert.equal(await servedName(), 'first');
    assert.match(await curl('/'), /<html/);
    assert.doesNotMatch(await curl('/api/v1/config'), /PRIVATE KEY/);
  });

  await t.test('check, reload and restart refuse a mismatched pair, and the old one serves on', async () => {
    install({ ...second, keyFile: first.keyFile });
    for (const { status, stderr } of [await spbd('check', a.config), await remote('reload'), await remote('restart')]) {
      assert.equal(status, 2);
      assert.match(stderr, /key.pem does not belong to the first certificate/);
    }
    succeeded(await remote('set', 'overload', 'on'));
    assert.equal(await servedName(), 'first');
  });

  await t.test('a new pair serves after a reload, and not after a dry run', async () => {
    install(second);
    assert.match(succeeded(await remote('reload', '--dry-run')), /^~ api: a new certificate/);
    assert.equal(await servedName(), 'first');
    succeeded(await remote('reload'));
    assert.equal(await servedName(), 'second');
    const expiry = Date.parse(new X509Certificate(readFileSync(second.certFile)).validTo) / 1000;
    assert.match(await curl('/metrics'), new RegExp(`^spbd_certificate_expiry_time_seconds ${expiry}$`, 'm'));
  });

  await t.test('a restart that is asked for over TLS is answered', async () => {
    const answer = JSON.parse(succeeded(await remote('restart', '--json')));
    assert.deepEqual(Object.keys(answer), ['from', 'to', 'datapath', 'pauseMs']);
    assert.deepEqual((await a.show('restart')).last.answer, answer);
  });

  await t.test('an expired certificate is a problem, until a reload turns TLS off', async () => {
    install(authority.issue('old', { days: 0 }));
    succeeded(await local('reload'));
    await eventually(async () => assert.deepEqual((await a.show('summary')).problemCodes, ['certificate-invalid']));
    assert.match((await spbd('check', a.config)).stderr, /warning: .*expired at .*\[certificate-invalid\]/);
    configure(api);
    succeeded(await local('reload'));
    assert.deepEqual((await a.show('summary')).problemCodes, []);
    assert.doesNotMatch(
      await a.exec('curl', '-q', '-fsS', '--noproxy', '*', `http://${ADDRESS}/metrics`),
      /^spbd_certificate/m,
    );
  });
});
