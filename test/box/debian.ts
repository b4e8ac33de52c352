/** QEMU, the kernels and the guest's root disk, made from Debian's packages and cached. None is installed here. */
import assert from 'node:assert/strict';
import { createHash } from 'node:crypto';
import { copyFileSync, existsSync, mkdirSync, readdirSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { basename, join } from 'node:path';
import { shell } from '../package/support.ts';

export const CACHE = join(process.env.XDG_CACHE_HOME ?? join(homedir(), '.cache'), 'spbd-box');

const RELEASE = 'bookworm';
/** Has Linux 6.12, and a QEMU that knows igb. */
const BACKPORTS = `${RELEASE}-backports`;
export const KERNELS = { '6.1': RELEASE, '6.12': BACKPORTS };

const GUEST_PACKAGES = 'systemd kmod iproute2 ethtool curl libbpf1 libstdc++6 busybox-static'.split(' ');
/** What it takes to mount the root disk. */
const BOOT_MODULES = ['virtio_pci', 'virtio_blk', 'crc32c_generic', 'ext4'];

/** The directory that `fill` has filled for these inputs. A run that is cut short leaves nothing that passes for one. */
async function cached(name, inputs, fill) {
  const directory = join(
    CACHE,
    `${name}-${createHash('sha256').update(JSON.stringify(inputs)).digest('hex').slice(0, 8)}`,
  );
  if (existsSync(directory)) return directory;
  console.log(`Making ${directory}`);
  const [draft, work] = ['draft', 'work'].map((part) => join(CACHE, part));
  for (const each of [draft, work]) {
    rmSync(each, { recursive: true, force: true });
    mkdirSync(each, { recursive: true });
  }
  await fill(draft, work);
  rmSync(work, { recursive: true });
  renameSync(draft, directory);
  return directory;
}

/** Lines for sources.list, with the mirror that this machine uses. */
async function sources(...suites) {
  const query = ['--no-release-info', '--format', '$(REPO_URI)', `Release: ${RELEASE}`, 'Component: main'];
  const [mirror] = (await shell('/', 'apt-get', 'indextargets', ...query)).split('\n');
  assert.ok(mirror, `The guest is Debian 12, and apt has no source for "${RELEASE} main". Run this on Debian 12.`);
  const key = '[signed-by=/usr/share/keyrings/debian-archive-keyring.gpg]';
  return suites.map((suite) => `deb ${key} ${mirror} ${suite} main`);
}

/** An apt whose sources, lists and downloads are all in `work`. */
async function privateApt(work) {
  for (const part of ['lists/partial', 'archives/partial', 'none']) mkdirSync(join(work, part), { recursive: true });
  writeFileSync(join(work, 'sources.list'), (await sources(RELEASE, BACKPORTS)).join('\n'));
  const places = { 'Etc::SourceList': 'sources.list', 'Etc::SourceParts': 'none', 'State::Lists': 'lists', Cache: '' };
  const options = Object.entries(places).map(([key, place]) => `-oDir::${key}=${join(work, place)}`);
  const apt = (program, ...args) => shell(work, program, ...options, ...args);
  await apt('apt-get', 'update', '--error-on=any');
  return apt;
}

async function unpack(from, to) {
  for (const file of readdirSync(from)) if (file.endsWith('.deb')) await shell(from, 'dpkg-deb', '-x', file, to);
}

/** The words that run QEMU. It is unpacked with those of its libraries that this machine lacks. */
export async function qemuCommand() {
  const packages = ['qemu-system-x86', 'qemu-system-common', 'qemu-system-data', 'seabios'];
  const root = await cached('qemu', [BACKPORTS, packages], async (draft, work) => {
    const apt = await privateApt(work);
    const flags = ['--yes', '--download-only', '--reinstall', '--no-install-recommends', '-t', BACKPORTS];
    await apt('apt-get', 'install', ...flags, ...packages);
    await unpack(join(work, 'archives'), draft);
  });
  return [
    ...['env', `LD_LIBRARY_PATH=${root}/usr/lib/x86_64-linux-gnu:${root}/lib/x86_64-linux-gnu`],
    ...[`${root}/usr/bin/qemu-system-x86_64`, '-L', `${root}/usr/share/qemu`, '-L', `${root}/usr/share/seabios`],
  ];
}

export const makeDisk = (tree, file, size) => shell('/', 'mke2fs', '-q', '-t', 'ext4', '-d', tree, file, size);

/** A directory with `disk` and `busybox`. */
export const rootDisk = () =>
  cached('root', [RELEASE, GUEST_PACKAGES], async (draft, work) => {
    const options = ['--variant=essential', `--include=${GUEST_PACKAGES}`, '--dpkgopt=force-unsafe-io'];
    const root = join(work, 'root');
    await shell('/', 'unshare', '--mount', 'mmdebstrap', ...options, RELEASE, root, ...(await sources(RELEASE)));
    mkdirSync(join(root, 'usr/lib/modules'), { recursive: true });
    copyFileSync(join(root, 'bin/busybox'), join(draft, 'busybox'));
    await makeDisk(root, join(draft, 'disk'), '1G');
  });

/** A directory with `vmlinuz`, a `disk` of all modules, and in `boot` those for the initrd, named in their order. */
export const kernel = (version) =>
  cached(`linux-${version}`, [KERNELS[version], BOOT_MODULES], async (draft, work) => {
    const apt = await privateApt(work);
    const depends = await apt('apt-cache', 'depends', `linux-image-amd64/${KERNELS[version]}`);
    const [name, release] = /linux-image-(\d\S+)/.exec(depends);
    await apt('apt-get', 'download', name);
    const root = join(work, 'root');
    await unpack(work, root);
    await shell('/', 'depmod', '--basedir', root, release);
    const query = ['--dirname', root, '--set-version', release, '--show-depends', '--all', ...BOOT_MODULES];
    const modules = new Set((await shell('/', 'modprobe', ...query)).match(/(?<=^insmod )\S+/gm));
    mkdirSync(join(draft, 'boot'));
    [...modules].forEach((file, index) => copyFileSync(file, join(draft, 'boot', `${10 + index}-${basename(file)}`)));
    copyFileSync(join(root, `boot/vmlinuz-${release}`), join(draft, 'vmlinuz'));
    await makeDisk(join(root, 'lib/modules'), join(draft, 'disk'), '1G');
  });
