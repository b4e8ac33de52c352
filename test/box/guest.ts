/** A Debian guest under QEMU's software emulation. Its only ways out are its taps and a serial port for commands. */
import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { chmodSync, cpSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { shell } from '../package/support.ts';
import { scratch } from '../support/cli.ts';
import { kernel, qemuCommand, rootDisk } from './debian.ts';

/** QEMU's name for the card that each driver serves. */
const MODELS = { virtio_net: 'virtio-net-pci', e1000e: 'e1000e', igb: 'igb', vmxnet3: 'vmxnet3' };

/** Later extensions are slow to emulate. */
const MACHINE = '-accel tcg -machine q35 -cpu qemu64,+ssse3,+sse4.1,+sse4.2,+popcnt -m 2G -nodefaults -display none';
/** Never `mitigations=off`, which makes the verifier more lenient. */
const KERNEL_OPTIONS = 'no_timer_check console=ttyS0 quiet panic=-1 nopti cryptomgr.notests systemd.mask=getty.target';

const macOf = (index) => `02:b0:00:00:00:${(index + 1).toString(16).padStart(2, '0')}`;

/** A card is on a tap of its own name, or else on the cable between the two that have `backToBack`. */
function cardOptions({ name, driver, backToBack }, index) {
  const wire = backToBack ? 'hubport,hubid=0' : `tap,ifname=${name},script=no,downscript=no`;
  const device = `${MODELS[driver]},netdev=${name},mac=${macOf(index)},romfile=`;
  // QEMU's igb needs a PCI Express port to itself.
  const devices =
    driver === 'igb' ? [`pcie-root-port,id=slot${index},chassis=${index}`, `${device},bus=slot${index}`] : [device];
  return ['-netdev', `${wire},id=${name}`, ...devices.flatMap((each) => ['-device', each])];
}

async function makeInitrd(work, root, linux) {
  const tree = join(work, 'tree');
  cpSync(join(linux, 'boot'), join(tree, 'boot'), { recursive: true });
  cpSync(join(root, 'busybox'), join(tree, 'busybox'));
  cpSync(new URL('agent.sh', import.meta.url), join(tree, 'agent.sh'));
  cpSync(new URL('init.sh', import.meta.url), join(tree, 'init'));
  chmodSync(join(tree, 'init'), 0o755);
  await shell(tree, 'sh', '-c', './busybox find . | ./busybox cpio -o -H newc >../initrd');
  return join(work, 'initrd');
}

/** Returns once the guest has its `cards`, under their names. Their taps are in `namespace`. It ends with the test. */
export async function boot(t, { version, installation, cards, namespace }) {
  const [qemu, root, linux] = [await qemuCommand(), await rootDisk(), await kernel(version)];
  const work = scratch(t);
  const disks = [join(root, 'disk'), join(linux, 'disk'), installation];
  const words = [
    ...['netns', 'exec', namespace, 'nice', ...qemu, ...MACHINE.split(' '), '-no-reboot', '-snapshot'],
    ...['-kernel', join(linux, 'vmlinuz'), '-initrd', await makeInitrd(work, root, linux), '-append', KERNEL_OPTIONS],
    ...disks.flatMap((file) => ['-drive', `file=${file},format=raw,if=virtio`]),
    ...['-serial', `file:${join(work, 'console')}`, '-chardev', 'stdio,id=agent'],
    ...['-device', 'virtio-serial-pci', '-device', 'virtserialport,chardev=agent'],
    ...cards.flatMap(cardOptions),
  ];
  const guest = new Guest(spawn('ip', words), join(work, 'console'));
  t.after(() => guest.stop());
  await guest.exec(`
    modprobe --all ${Object.keys(MODELS).join(' ')}
    declare -A names=(${cards.map(({ name }, index) => `[${macOf(index)}]=${name}`).join(' ')})
    for card in /sys/class/net/eth*; do echo "link set dev \${card##*/} name \${names[$(<$card/address)]}"; done | ip -batch -`);
  return guest;
}

class Guest {
  complaints = '';
  /** One for each script that is not yet answered, in order. */
  waiting = [];

  constructor(qemu, consoleFile) {
    Object.assign(this, { qemu, consoleFile, ended: once(qemu, 'close') });
    qemu.stderr.on('data', (chunk) => (this.complaints += chunk));
    qemu.stdin.on('error', (error) => (this.complaints += `${error.message}\n`));
    createInterface(qemu.stdout).on('line', (line) => this.waiting.shift()(line));
  }

  /** Runs a bash script as root, which must succeed, and returns its output. */
  async exec(script) {
    const answer = new Promise((resolve) => this.waiting.push(resolve));
    this.qemu.stdin.write(`${Buffer.from(script).toString('base64')}\n`);
    const silence = once(AbortSignal.timeout(600_000), 'abort');
    const line = await Promise.race([answer, this.ended, silence]);
    if (typeof line !== 'string') {
      const screen = readFileSync(this.consoleFile, { encoding: 'utf8', flag: 'a+' });
      assert.fail(`The guest has ended or hangs, at:\n${script}\n${this.complaints}${screen.slice(-4000)}`);
    }
    const [status, encoded] = line.split(' ');
    const output = Buffer.from(encoded, 'base64').toString();
    assert.equal(status, '0', `exit status ${status} in the guest:\n${script}\n${output}`);
    return output;
  }

  /** What `spbd show VIEW --json` prints. Under emulation, Node takes many seconds to start. */
  async show(view) {
    return JSON.parse(
      await this.exec(`curl -fsS --unix-socket /var/lib/spbd/api.sock http://localhost/api/v1/${view}`),
    );
  }

  stop() {
    this.qemu.kill('SIGKILL');
    return this.ended;
  }
}
