/** The machines of docs/start/two-boxes.md, as namespaces with nothing set up but the cables and the boxes' SSH ports. */
import assert from 'node:assert/strict';
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { scratch, SPBD } from './cli.ts';
import { deploy, eventually, links } from './lab.ts';
import { readPage } from './transcript.ts';

/** Begins a script in which a page's commands work as they are typed. */
export const SHELL = `exec 2>&1; sudo() { "$@"; }; spbd() { '${process.execPath}' '${SPBD}' "$@"; }`;

const [, UNIT_ARGS] = /^ExecStart=\S*spbd (.*)/m.exec(readPage('systemd/spbd.service'));
const SILENT_SUCCESS = { status: 0, stdout: '' };

/** Has a host name, an /etc and a /var/lib of its own. apt does nothing, and systemctl runs the unit's command. */
class Machine {
  constructor(node, root) {
    Object.assign(this, { node, root });
    for (const folder of ['etc/spbd', 'var/lib']) mkdirSync(join(root, folder), { recursive: true });
  }

  save(path, text) {
    writeFileSync(join(this.root, path), text);
  }

  run(command) {
    if (command === 'sudo apt install ./spbd_*.deb') return SILENT_SUCCESS;
    if (command === 'sudo systemctl stop spbd') return this.daemon.stop();
    if (/^sudo systemctl (enable --now|restart) spbd$/.test(command)) return this.startBridge(UNIT_ARGS);
    return this.node.run(...this.inside(command));
  }

  /** In place of the one that runs. */
  async startBridge(args) {
    await this.daemon?.stop();
    this.daemon = this.node.start(...this.inside(`exec '${process.execPath}' '${SPBD}' ${args}`));
    await this.daemon.says(/"started"/);
    await eventually(async () => assert.equal((await this.run('spbd health')).status, 0));
    return SILENT_SUCCESS;
  }

  inside(command) {
    const script = [
      SHELL,
      // It would name a file of the /etc that is about to be hidden.
      'unset NODE_EXTRA_CA_CERTS',
      `echo ${this.node.name} > /proc/sys/kernel/hostname`,
      `mount --bind ${this.root}/var/lib /var/lib && mount --bind ${this.root}/etc /etc || exit`,
      command,
    ];
    return ['unshare', '--uts', '--mount', 'sh', '-c', script.join('\n')];
  }
}

/** `extra` names further links, which may lead to further machines. */
export async function twoBoxes(t, ...extra) {
  const cables = ['box1:eth0 office:eth1', 'box2:eth0 office:eth2', 'box1:eth1 box2:eth1'];
  cables.push('box1:eth2 host1:eth0', 'box2:eth2 host2:eth0', ...extra);
  const nodes = Object.fromEntries(
    cables
      .join(' ')
      .match(/\w+(?=:)/g)
      .map((name) => [name, { kind: 'host' }]),
  );
  nodes.box1.ipv4 = '198.51.100.1/24';
  nodes.box2.ipv4 = '198.51.100.2/24';
  // Tables are sorted by address.
  nodes.host1.mac = '02:00:00:00:01:01';
  nodes.host2.mac = '02:00:00:00:01:02';
  const lab = await deploy(t, { nodes, links: links(...cables) });
  const root = scratch(t);
  return Object.fromEntries(lab.nodes.map((node) => [node.name, new Machine(node, join(root, node.name))]));
}
