/** The life of the Debian package in the guest, from its first installation to a purge. */
import assert from 'node:assert/strict';
import { commandsUnder } from '../package/support.ts';
import { reaches } from '../support/traffic.ts';
import { CONFIG } from './network.ts';

const PAGE = 'docs/operate/systemd.md';
const API = 'curl -fsS --unix-socket /var/lib/spbd/api.sock';
const PROCESS = '/proc/$(systemctl show --value --property MainPID spbd)';
const CONFIGURE = `echo '${JSON.stringify(CONFIG)}' >/etc/spbd/spbd.yaml`;
/** What an upgrade ends with, without the time that unpacking takes. */
const POSTINST = '/var/lib/dpkg/info/spbd.postinst configure 0';
/** The guest has no apt. */
const APT = 'apt() { dpkg --install "$2"; }';

const unit = (guest) => guest.exec('systemctl show --property MainPID,NRestarts,ActiveState spbd');
const isStopped = async (guest) => assert.match(await unit(guest), /^ActiveState=inactive$/m);
const versionIn = async (guest, folder) => (await guest.exec(`dpkg-deb --field /mnt/${folder}/*.deb Version`)).trim();
const runningVersion = async (guest) =>
  /^spbd_build_info\{version="(.*?)"/m.exec(await guest.exec(`${API} http://localhost/metrics`))[1];

/** The manual's own commands, with our configuration put in where it says so. */
export async function install(guest) {
  const said = await guest.exec('test -z "$(command -v node npm cc g++)"; dpkg --install /mnt/first/*.deb');
  assert.match(said, /No bridge has been started/);
  await isStopped(guest);
  assert.equal(await guest.exec('systemctl is-enabled spbd || true'), 'disabled\n');
  await guest.exec(`
    mkdir /etc/systemd/system/spbd.service.d
    printf '[Service]\\nTimeoutStartSec=300\\nWatchdogSec=100\\n' >/etc/systemd/system/spbd.service.d/emulation.conf
    systemctl daemon-reload
    ${commandsUnder(PAGE, 'With the package').replace(/# then put in .*/, `\n${CONFIGURE}`)}`);
}

/** No echo between the hosts may be lost or repeated while `work` goes on. */
async function withoutLoss(t, [from, to], work) {
  await reaches(from, to.ipv4);
  const pinging = from.start('ping', '-n', '-i', '0.1', '-w', '900', to.ipv4);
  await pinging.says(/bytes from/);
  await work();
  const { stdout } = await pinging.stop('SIGINT');
  const numbers = [...stdout.matchAll(/bytes from .*icmp_seq=(\d+)/g)].map(([, number]) => Number(number));
  assert.deepEqual(
    numbers.toSorted((x, y) => x - y),
    numbers.map((_, index) => index + 1),
  );
  t.diagnostic(`${numbers.length} echoes, each answered once`);
}

/** `carries` must see traffic between the two `hosts` go through. */
export async function upgrades(t, guest, hosts, carries) {
  const before = await unit(guest);
  const [first, second] = [await versionIn(guest, 'first'), await versionIn(guest, 'second')];
  await guest.exec(`dpkg --compare-versions ${first} lt ${second}`);
  await withoutLoss(t, hosts, async () => {
    await guest.exec('dpkg --unpack /mnt/second/*.deb');
    assert.equal(await guest.exec(`readlink ${PROCESS}/exe`), '/usr/lib/spbd/node (deleted)\n');

    // The first scrape and the store's thread load code, and must take none of it from the new version.
    await guest.exec('mv /usr/lib/spbd/installed /usr/lib/spbd/aside');
    assert.equal(await runningVersion(guest), first);
    await guest.exec(`${API} -X PUT --json '{"isid": 2000}' http://localhost/api/v1/services/2000`);
    await guest.exec('mv /usr/lib/spbd/aside /usr/lib/spbd/installed');

    const said = await guest.exec('dpkg --configure spbd');
    assert.ok(said.includes(`Restarted, from version ${first} to ${second}, on the kernel datapath`), said);
    assert.doesNotMatch(said, /^spbd: /m);
    await carries();
  });
  assert.equal(await unit(guest), before);
  assert.equal(await guest.exec(`readlink ${PROCESS}/exe`), '/usr/lib/spbd/node\n');
  assert.match(await guest.exec(`cat ${PROCESS}/status`), /^CapEff:\t0*8000003000$/m);
  assert.equal(await guest.exec('ls -d /usr/lib/spbd/copy.* | wc -l'), '1\n');
}

export async function runsOnUnrestarted(guest) {
  const starts = async () => (await guest.show('events')).filter(({ kind }) => kind === 'started');
  const before = [await unit(guest), await starts()];
  const policy = '/usr/sbin/policy-rc.d';
  const forbidden = await guest.exec(`
    printf '#!/bin/sh\\nexit 101\\n' >${policy}; chmod +x ${policy}; ${POSTINST}; rm ${policy}`);
  assert.match(forbidden, /policy-rc.d forbids a restart/);
  const refused = await guest.exec(`
    echo 'no-such-key: 1' >/etc/spbd/spbd.yaml
    echo '# Changed' >>/usr/lib/spbd/installed/new; mv /usr/lib/spbd/installed/{new,spbd.service}
    ${POSTINST}; ${CONFIGURE}`);
  assert.match(refused, /The unit has changed.*no-such-key.*STILL RUNS THE OLD VERSION/s);
  assert.deepEqual([await unit(guest), await starts()], before);
  // That of the running bridge, and the newest.
  assert.equal(await guest.exec('ls -d /usr/lib/spbd/copy.* | wc -l'), '2\n');
}

/** Starts with a stopped bridge, which has been upgraded. */
export async function leavesAndReturns(t, guest, works) {
  const stateOf = async () => [(await guest.show('summary')).systemId, await guest.show('changes')];

  await t.test('an upgrade leaves a stopped bridge stopped', async () => {
    assert.match(await guest.exec(POSTINST), /has not been started/);
    await isStopped(guest);
  });

  await guest.exec('systemctl start spbd');
  const state = await stateOf();
  assert.match(JSON.stringify(state), /^\["..:..:..:..:..:..".*2000/);

  await t.test('removal stops the bridge and keeps its state, which a new installation takes up', async () => {
    await guest.exec('dpkg --remove spbd');
    await isStopped(guest);
    await guest.exec('test ! -e /usr/lib/spbd; test -s /var/lib/spbd/state.db; test -s /etc/spbd/spbd.yaml');
    await guest.exec('dpkg --install /mnt/second/*.deb; systemctl start spbd');
    assert.deepEqual(await stateOf(), state);
  });

  await t.test(
    "a bridge with a unit of its own outlasts a purge, and moves to the package by the manual's steps",
    async () => {
      // What npm and the manual would have put in place is made from the package's files.
      await guest.exec(`
      systemctl disable --now spbd
      cp -al /usr/lib/spbd/installed /usr/local/lib/spbd
      ln /usr/lib/spbd/node /usr/local/bin/
      printf '#!/usr/local/bin/node\\nrequire("../lib/spbd/bin/main.js")' >/usr/local/bin/spbd
      chmod +x /usr/local/bin/spbd
      install -D /usr/lib/sysusers.d/spbd.conf /etc/sysusers.d/spbd.conf
      sed 's|=/usr/bin/spbd|=spbd|' /usr/lib/systemd/system/spbd.service >/etc/systemd/system/spbd.service
      systemctl daemon-reload; systemctl enable --now spbd`);
      const before = await unit(guest);
      assert.match(await guest.exec(POSTINST), /left alone.*hides the unit.*hides the command/s);
      await guest.exec('dpkg --purge spbd; systemctl is-enabled spbd');
      assert.equal(await unit(guest), before);

      const npm = 'npm() { rm -r /usr/local/bin/spbd /usr/local/lib/spbd; }';
      const said = await guest.exec(`cd /mnt/second; ${APT}; ${npm}\n${commandsUnder(PAGE, 'Moving to the package')}`);
      assert.doesNotMatch(said, /hides/);
      assert.equal(await guest.exec(`readlink ${PROCESS}/exe`), '/usr/lib/spbd/node\n');
      assert.deepEqual(await stateOf(), state);
      await works();
    },
  );

  await t.test('a purge deletes the state, and keeps the configuration', async () => {
    await guest.exec('dpkg --purge spbd; test ! -e /var/lib/spbd; test -s /etc/spbd/spbd.yaml');
    await isStopped(guest);
    assert.equal(await guest.exec('find /etc/systemd -name spbd.service'), '');
  });
}
