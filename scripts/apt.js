/** Installs Debian packages for their programs alone: the tests run their own daemons, so no service is wanted. */
import { spawnSync } from 'node:child_process';
import { existsSync, readdirSync, readlinkSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { IS_DEBIAN, locate } from './tools.js';

export const POLICY = '/usr/sbin/policy-rc.d';

export const canInstall = () => process.getuid() === 0 && IS_DEBIAN && locate('apt-get') !== undefined;

function linksUnder(directory) {
  if (!existsSync(directory)) return [];
  return readdirSync(directory, { withFileTypes: true }).flatMap((entry) => {
    const path = join(directory, entry.name);
    if (entry.isDirectory()) return linksUnder(path);
    return entry.isSymbolicLink() ? [path] : [];
  });
}

/** What the next boot starts: the links that enable systemd's units, and the names of the enabled init scripts. */
export function enabledServices() {
  const isMask = (link) => readlinkSync(link) === '/dev/null';
  const starts = [...'S2345'].flatMap((level) => linksUnder(`/etc/rc${level}.d`));
  return {
    units: ['/etc/systemd/system', '/etc/systemd/user'].flatMap(linksUnder).filter((link) => !isMask(link)),
    scripts: [...new Set(starts.flatMap((link) => /\/S\d\d([^/]+)$/.exec(link)?.[1] ?? []))],
  };
}

/** Debian takes both steps for the administrator's choice, and keeps to it when it upgrades the package. */
function disableAllBut(before) {
  const added = (kind) => enabledServices()[kind].filter((each) => !before[kind].includes(each));
  for (const script of added('scripts')) spawnSync('update-rc.d', [script, 'disable'], { stdio: 'ignore' });
  for (const link of added('units')) rmSync(link);
  for (const script of added('scripts')) {
    console.error(`The service ${script} would start at the next boot. Run "update-rc.d ${script} disable".`);
  }
}

function apt(...args) {
  return spawnSync('apt-get', ['-qq', '-y', '-o', 'DPkg::Lock::Timeout=120', '-o', 'Dpkg::Use-Pty=0', ...args], {
    stdio: ['ignore', 'ignore', 'inherit'],
    env: { ...process.env, DEBIAN_FRONTEND: 'noninteractive', NEEDRESTART_SUSPEND: '1' },
  });
}

/** Asks no questions. The packages' services start neither now nor at the next boot. */
export function install(packages) {
  console.log(`Installing ${packages.join(', ')} with apt-get, and leaving their services disabled`);
  // A policy that is already there is the administrator's, and stands.
  const ownPolicy = !existsSync(POLICY);
  // The policy has no say in what is enabled, so that is undone afterwards.
  const before = enabledServices();
  // With a listener in place, Ctrl-C ends apt-get alone and the rest is still put back.
  const survive = () => {};
  process.on('SIGINT', survive).on('SIGTERM', survive);
  try {
    if (ownPolicy) writeFileSync(POLICY, '#!/bin/sh\nexit 101\n', { mode: 0o755 });
    if (apt('update').signal === null) apt('install', '--no-install-recommends', ...packages);
  } finally {
    if (ownPolicy) rmSync(POLICY, { force: true });
    disableAllBut(before);
    process.off('SIGINT', survive).off('SIGTERM', survive);
  }
}
