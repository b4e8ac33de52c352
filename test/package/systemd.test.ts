/** No systemd runs here. The test plays its part, with the user, capabilities and commands that the unit names. */
import assert from 'node:assert/strict';
import { chmodSync, chownSync, mkdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { Notifier } from '../../daemon/linux/notify.ts';
import { run, scratch, SPBD } from '../support/cli.ts';
import { deploy, eventually, links, needsRoot, succeeded } from '../support/lab.ts';
import { reaches } from '../support/traffic.ts';
import { ROOT } from './support.ts';

const UNIT = join(ROOT, 'systemd/spbd.service');
const setting = (key) => new RegExp(`^${key}=(.*)$`, 'm').exec(readFileSync(UNIT, 'utf8'))[1];
const capabilities = (key) => `-all,${setting(key).toLowerCase().replaceAll('cap_', '+').replaceAll(' ', ',')}`;
const NOBODY = 65534;
/** V8 asks for memory protection keys, and does without them if it is refused. */
const PROBES = ['pkey_alloc', 'pkey_mprotect'];

async function expandCalls(names) {
  const groups = names.filter((name) => name.startsWith('@'));
  if (groups.length === 0) return names;
  const listing = succeeded(await run('systemd-analyze', ['syscall-filter', ...groups]));
  return [...names, ...(await expandCalls(listing.match(/(?<=^ +)[@\w-]+$/gm)))];
}

test('systemd-analyze finds no fault in the unit, and little exposure', needsRoot, async (t) => {
  const bin = scratch(t);
  symlinkSync(SPBD, join(bin, 'spbd'));
  const script = 'mount --bind "$0" /usr/local/bin && exec systemd-analyze verify "$1"';
  const verdict = await run('unshare', ['--mount', 'sh', '-c', script, bin, UNIT]);
  // Unknown keys are only warned of.
  assert.doesNotMatch(succeeded(verdict) + verdict.stderr, /spbd/);
  succeeded(await run('systemd-analyze', ['security', '--offline=true', '--threshold=30', UNIT]));
  const user = await run('systemd-sysusers', ['--root', bin, '--dry-run', join(ROOT, 'systemd/sysusers.conf')]);
  assert.match(succeeded(user) + user.stderr, new RegExp(`Creating user '?${setting('User')}\\b`));
});

test('a NOTIFY_SOCKET that cannot be used gets one warning', (t) => {
  for (const [name, cause] of [
    ['relative', /absolute path/],
    [`@${'x'.repeat(200)}`, /at most 108/],
    [join(scratch(t), 'absent'), /ENOENT/],
  ]) {
    const warnings = [];
    const notifier = new Notifier(String, (message) => warnings.push(message), { NOTIFY_SOCKET: name });
    notifier.ready();
    notifier.stopping();
    assert.equal(warnings.length, 1);
    assert.match(warnings[0], cause);
  }
});

test('a bridge run as the unit says', needsRoot, async (t) => {
  const nodes = {
    a: { ports: ['eth1'], services: [{ isid: 1000, ports: ['eth2'] }] },
    box: { kind: 'host' },
    h1: { kind: 'host', ipv4: '192.0.2.1/24' },
    h2: { kind: 'host', ipv4: '192.0.2.2/24' },
  };
  const lab = await deploy(
    t,
    { nodes, links: links('a:eth1 box:eth1', 'a:eth2 h1:eth0', 'box:eth2 h2:eth0') },
    '--no-wait',
  );
  const box = lab.node('box');
  await box.exec('ip', 'link', 'set', 'eth1', 'down');

  const home = scratch(t);
  const [state, config, code] = ['state', 'spbd.yaml', 'code'].map((name) => join(home, name));
  chmodSync(home, 0o755);
  for (const directory of [state, code]) mkdirSync(directory);
  chownSync(state, NOBODY, NOBODY);
  const configure = (more = '') =>
    writeFileSync(config, `state-dir: ${state}\nports: [eth1]\nservices: [{isid: 1000, ports: [eth2]}${more}]`);
  configure();
  chmodSync(config, 0o644);

  // The checkout is mounted where the user can read it, in the mount namespace that `ip netns exec` makes.
  const asService = (...words) => [
    ...['sh', '-c', 'mount --bind "$0" "$1" && shift && exec "$@"', ROOT, code],
    ...['setpriv', `--reuid=${NOBODY}`, `--regid=${NOBODY}`, '--clear-groups', '--no-new-privs'],
    ...['inh-caps', 'ambient-caps'].map((set) => `--${set}=${capabilities('AmbientCapabilities')}`),
    `--bounding-set=${capabilities('CapabilityBoundingSet')}`,
    ...['env', `SPBD_STATE_DIR=${state}`, ...words],
  ];
  const command = (line) => {
    const [, ...args] = line.replace('/etc/spbd/spbd.yaml', config).split(' ');
    return [process.execPath, join(code, 'bin/spbd.js'), ...args];
  };
  const control = (line) => box.run(...asService(...command(line)));
  const start = async (address, ...prefix) => {
    const manager = box.start('socat', '-d', '-d', '-u', address, '-');
    await manager.says(/starting data transfer loop/);
    return { manager, daemon: box.start(...asService(...prefix, ...command(setting('ExecStart')))) };
  };

  assert.equal((await control('spbd health')).status, 1);
  const socket = join(home, 'notify');
  const trace = join(state, 'trace');
  const { manager, daemon } = await start(
    `UNIX-RECV:${socket},mode=666`,
    `NOTIFY_SOCKET=${socket}`,
    'WATCHDOG_USEC=200000',
    ...['strace', '--daemonize', '--follow-forks', '--raw=all', `--output=${trace}`],
  );
  const heard = (pattern) => manager.output().toString().match(pattern) ?? [];
  const states = () => heard(/^(READY|RELOADING|STOPPING)(?==1$)/gm).join(' ');

  await t.test('says that it is ready, and then is', async () => {
    await manager.says(/^READY=1$/m);
    assert.equal(succeeded(await control('spbd health')), 'ready\n');
  });

  await t.test('sets its port up and forwards in the kernel, with no root and three capabilities', async () => {
    assert.equal(JSON.parse(succeeded(await control('spbd show summary --json'))).datapath, 'kernel');
    await reaches(lab.node('h1'), '192.0.2.2');
    const pids = succeeded(await run('ip', ['netns', 'pids', box.namespace]))
      .trim()
      .split('\n');
    const status = pids
      .map((pid) => readFileSync(`/proc/${pid}/status`, 'utf8'))
      .find((text) => /^Uid:\t65534/m.test(text) && !text.includes('strace'));
    for (const set of ['CapEff', 'CapBnd']) assert.match(status, new RegExp(`^${set}:\t0*8000003000$`, 'm'));
  });

  await t.test('feeds the watchdog and tells its state', async () => {
    await manager.says(/^STATUS=Role: full, adjacencies: 1 of 1, services: 1$/m);
    const before = heard(/^WATCHDOG=1$/gm).length;
    await eventually(() => assert.ok(heard(/^WATCHDOG=1$/gm).length >= before + 3));
  });

  await t.test('announces a reload, with the time', async () => {
    configure(', {isid: 2000}');
    const before = process.hrtime.bigint() / 1000n;
    succeeded(await control(setting('ExecReload')));
    await manager.says(/^READY=1\nSTATUS=.*services: 2$/m);
    const time = BigInt(heard(/^RELOADING=1\nMONOTONIC_USEC=(\d+)$/m)[1]);
    assert.ok(before < time && time < process.hrtime.bigint() / 1000n);
  });

  await t.test('is ready again after a reload that fails', async () => {
    configure(', {isid: none}');
    assert.notEqual((await control(setting('ExecReload'))).status, 0);
    await eventually(() => assert.equal(states(), 'READY RELOADING READY RELOADING READY'));
  });

  await t.test('restarts in place, with its capabilities, and goes on feeding the watchdog', async () => {
    configure();
    assert.match(succeeded(await control('spbd restart')), /on the kernel datapath/);
    await eventually(() => assert.match(states(), /^READY( RELOADING READY){3}$/));
    const before = heard(/^WATCHDOG=1$/gm).length;
    await eventually(() => assert.ok(heard(/^WATCHDOG=1$/gm).length > before, 'the watchdog is not fed'));
    await reaches(lab.node('h1'), '192.0.2.2');
  });

  await t.test('says that it is stopping', async () => {
    succeeded(await daemon.stop());
    await eventually(() => assert.match(states(), /READY STOPPING$/));
  });

  await t.test('has made no system call that it needs and the filter forbids', async () => {
    const allowed = await expandCalls(setting('SystemCallFilter').split(' '));
    const made = new Set(readFileSync(trace, 'utf8').match(/(?<=^\d+ +)\w+(?=\()/gm));
    assert.ok(made.has('sendmmsg'));
    assert.deepEqual(
      [...made].filter((call) => !allowed.includes(call) && !PROBES.includes(call)),
      [],
    );
  });

  await t.test('is not restarted for a bad file', async () => {
    configure(', {isid: none}');
    assert.equal((await control(setting('ExecStart'))).status, Number(setting('RestartPreventExitStatus')));
  });

  await t.test("restarts in place as a container's first process, which then still heeds SIGTERM", async () => {
    configure();
    const first = ['unshare', '--pid', '--kill-child', '--mount-proc', ...asService(...command(setting('ExecStart')))];
    const container = box.start(...first);
    await container.says(/has started/);
    succeeded(await control('spbd restart'));
    await reaches(lab.node('h1'), '192.0.2.2');
    const pids = succeeded(await run('ip', ['netns', 'pids', box.namespace])).match(/\d+/g);
    const pid = pids.find((each) => /^NSpid:\t\d+\t1$/m.test(readFileSync(`/proc/${each}/status`, 'utf8')));
    process.kill(Number(pid), 'SIGTERM');
    succeeded(await container.ended);
  });

  await t.test('notifies an abstract socket', async () => {
    configure();
    const abstract = await start('ABSTRACT-RECV:manager', 'NOTIFY_SOCKET=@manager');
    await abstract.manager.says(/^READY=1$/m);
    succeeded(await abstract.daemon.stop());
  });
});
