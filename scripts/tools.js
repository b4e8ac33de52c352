/** The system tools that each npm script needs. Runs before any npm package is there. */
import { chmodSync, existsSync, symlinkSync } from 'node:fs';
import { machine } from 'node:os';
import { basename, join } from 'node:path';

const LAB = ['demo', 'test', 'bench', 'package', 'box'];
const DEB = ['deb', 'package', 'box'];

/**
 * The Debian package, its commands or absolute paths, and what they are needed for. Tests can run nothing else.
 * The purpose `compile` stands for building better-sqlite3, which has no prebuilt binary for some machines.
 */
const TABLE = [
  ['iproute2', 'ip', LAB],
  ['iputils-ping', 'ping', LAB],
  ['util-linux', 'unshare nsenter', LAB],
  ['dash', 'sh', LAB],
  ['coreutils', 'sleep', LAB],
  ['mount', 'mount', ['demo', 'test', 'package']],
  ['coreutils', 'cat env', ['test', 'bench', 'box']],
  ['coreutils', 'dd install', ['test']],
  ['util-linux', 'setpriv prlimit', ['test', 'bench']],
  ['util-linux', 'setsid', ['test', 'bench']],
  ['iproute2', 'bridge nstat ss tc', ['test', 'bench']],
  ['procps', 'sysctl', ['test', 'bench', 'box']],
  ['ethtool', 'ethtool', ['test', 'bench']],
  ['tar', 'tar', ['test', 'package']],
  ['gzip', 'gzip', ['test', 'package']],
  ['npm', 'npm', ['test', ...DEB]],
  ['nftables', 'nft', ['test']],
  ['tcpdump', 'tcpdump', ['test']],
  ['tshark', 'tshark', ['test']],
  ['wireshark-common', 'editcap', ['test']],
  ['frr', '/usr/lib/frr/zebra /usr/lib/frr/isisd vtysh', ['test', 'bench']],
  ['keepalived', 'keepalived', ['test']],
  ['lldpd', 'lldpd lldpcli', ['test']],
  ['openvswitch-switch', 'ovs-vswitchd ovs-vsctl ovs-appctl ovsdb-server ovsdb-tool', ['test', 'bench']],
  ['prometheus', 'prometheus promtool', ['test']],
  ['systemd', 'systemd-analyze systemd-sysusers', ['test']],
  ['strace', 'strace', ['test']],
  ['bash', 'bash', ['test']],
  ['zsh', 'zsh', ['test']],
  ['fish', 'fish', ['test']],
  ['groff-base', 'groff troff grotty', ['test']],
  ['openssl', 'openssl', ['test']],
  ['curl', 'curl', ['test']],
  ['socat', 'socat', ['test']],
  // A DHCP server and client, from the packages that bring no service.
  ['dnsmasq-base', 'dnsmasq', ['test']],
  ['busybox', 'busybox', ['test']],
  ['chromium', 'chromium', ['test']],
  // Debian's chromium is a shell script, which runs these.
  ['coreutils', 'cut expr ls tr uname', ['test']],
  ['findutils', 'find', ['test']],
  ['grep', 'grep', ['test']],
  ['util-linux', 'findmnt', ['test']],
  ['iperf3', 'iperf3', ['bench']],
  ['libbpf1', `/usr/lib/${machine()}-linux-gnu/libbpf.so.1`, ['test', 'bench']],
  ['clang', 'clang', ['kernel']],
  ['llvm', 'llvm-strip', ['kernel']],
  ['libbpf-dev', '/usr/include/bpf/bpf_helpers.h', ['kernel']],
  ['git', 'git', ['package', 'node']],
  ['coreutils', 'ln', ['node']],
  ['buildah', 'buildah', ['package']],
  ['mmdebstrap', 'mmdebstrap', ['package', 'box']],
  ['apt', 'apt-get apt-cache', ['box']],
  ['dpkg', 'dpkg dpkg-deb', DEB],
  ['dpkg-dev', 'dpkg-shlibdeps', DEB],
  ['binutils', 'readelf', ['test', ...DEB]],
  ['binutils', 'strip', DEB],
  ['lintian', 'lintian', ['package']],
  ['coreutils', 'chroot', ['package']],
  ['e2fsprogs', 'mke2fs', ['box']],
  ['kmod', 'depmod modprobe', ['box']],
  ['coreutils', 'nice', ['box']],
  ['python3', 'python3', ['compile', 'package']],
  ['make', 'make', ['compile', 'package']],
  ['g++', 'g++', ['compile', 'package']],
];

/** The installation of packages is tested where it can happen. */
const ON_DEBIAN = [
  ['apt', 'apt-get', ['test']],
  ['dpkg', 'dpkg dpkg-deb', ['test']],
  ['init-system-helpers', 'update-rc.d', ['test']],
];

export const IS_DEBIAN = existsSync('/etc/debian_version');

const TOOLS = [...TABLE, ...(IS_DEBIAN ? ON_DEBIAN : [])].flatMap(([debian, files, purposes]) =>
  files.split(' ').map((file) => ({ file, debian, purposes })),
);

const toolsFor = (purpose) => TOOLS.filter((tool) => tool.purposes.includes(purpose));

/** Where a command or an absolute path is, or undefined. */
export function locate(file) {
  const places = file.startsWith('/') ? [file] : process.env.PATH.split(':').map((directory) => join(directory, file));
  return places.find((path) => existsSync(path));
}

export const missingTools = (purpose) => toolsFor(purpose).filter((tool) => !locate(tool.file));

export const packagesOf = (tools) => [...new Set(tools.map((tool) => tool.debian))];

export function describeMissing(tools) {
  const mend = `apt-get install ${packagesOf(tools).join(' ')}`;
  return `These tools are missing: ${tools.map((tool) => tool.file).join(', ')}.\nOn Debian, run as root: ${mend}`;
}

/** The full path of a program of the tests, for those that are on nobody's PATH, and for callers that want a path. */
export function toolPath(name) {
  const tool = toolsFor('test').find(({ file }) => basename(file) === name);
  if (!tool) throw new Error(`Tests may not run "${name}". Declare it in the table in scripts/tools.js.`);
  const path = locate(tool.file);
  if (!path) throw new Error(describeMissing([tool]));
  return path;
}

/**
 * Fills `directory` with links to Node and to the commands declared for `purpose`, and returns the variables under
 * which no other is found. So a test that runs an undeclared program fails even on a machine that has it.
 */
export function linkTools(purpose, directory) {
  // Some tests give up root.
  chmodSync(directory, 0o755);
  symlinkSync(process.execPath, join(directory, 'node'));
  for (const { file } of toolsFor(purpose)) if (!file.startsWith('/')) symlinkSync(locate(file), join(directory, file));
  return { PATH: directory, SPBD_TOOL_PATH: directory };
}
