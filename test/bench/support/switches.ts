/** The contenders. Each turns one namespace into a switch, and returns the processes that it takes. */
import { existsSync, mkdtempSync } from 'node:fs';
import { join } from 'node:path';
import { until } from '../../support/rig.ts';

export interface Place {
  name: string;
  /** Ports that lead to other switches. */
  trunks: string[];
  /** Ports that lead to hosts. */
  access: string[];
}

export interface Switch {
  label: string;
  start(namespace, place: Place): Promise<{ pid: number }[]>;
}

/** `keys` are configuration keys. Those under `trunk` are for each backbone port, and `services` for the edges. */
export const spbdWith = (label: string, { trunk = {}, services = undefined, ...keys }): Switch => ({
  label,
  async start(namespace, { name, trunks, access }) {
    const ports = trunks.map((port) => ({ interface: port, ...trunk }));
    const own = access.length > 0 ? (services ?? [{ isid: 1000, ports: access }]) : [];
    const daemon = namespace.spbd({ name, ports, services: own, ...keys });
    await until(() => daemon.show('summary')).catch(() => Promise.reject(new Error(`spbd: ${daemon.log}`)));
    return [daemon];
  },
});

export const spbd = spbdWith('spbd userspace', { datapath: 'userspace' });
export const spbdKernel = spbdWith('spbd kernel', { datapath: 'kernel' });
export const spbdLegalFrames = spbdWith('spbd, superframes: false', {
  datapath: 'kernel',
  trunk: { superframes: false },
});

export const linuxBridge: Switch = {
  label: 'Linux bridge',
  async start(namespace, { trunks, access }) {
    const join = [...trunks, ...access].map((port) => `link set dev ${port} master br0`);
    await namespace.ip('link add name br0 type bridge', ...join, 'link set dev br0 up');
    return [];
  },
};

/** The edges bridge their hosts into a tunnel, and the core bridges the tunnel's packets. */
export const linuxVxlan: Switch = {
  label: 'Linux VXLAN',
  async start(namespace, place) {
    if (place.access.length === 0) return linuxBridge.start(namespace, place);
    const [local, remote] = place.name === 'west' ? [1, 2] : [2, 1];
    await namespace.ip(
      `address add 198.51.100.${local}/24 dev ${place.trunks[0]}`,
      `link add name tunnel up type vxlan id 7 remote 198.51.100.${remote} dstport 4789 dev ${place.trunks[0]}`,
    );
    return linuxBridge.start(namespace, { ...place, trunks: ['tunnel'] });
  },
};

/**
 * A learning switch on the userspace datapath, with a database and a run directory of its own. `settings` gives
 * commands for ovs-vsctl, which take effect together with the ports.
 */
export const openVSwitchWith = (label: string, settings: (place) => string[]): Switch => ({
  label,
  async start(namespace, place) {
    const directory = mkdtempSync(join(namespace.rig.directory, 'ovs-'));
    const own = { OVS_RUNDIR: directory, OVS_DBDIR: directory, OVS_LOGDIR: directory, OVS_SYSCONFDIR: directory };
    const [file, socket] = [join(directory, 'conf.db'), join(directory, 'db.sock')];
    await namespace.exec(['ovsdb-tool', 'create', file], own);
    const database = namespace.start(['ovsdb-server', file, `--remote=punix:${socket}`, '-vsyslog:off'], own);
    await until(() => existsSync(socket));
    const control = (words: string) =>
      namespace.exec(['ovs-vsctl', `--db=unix:${socket}`, '--timeout=30', '--no-syslog', ...words.split(' ')], own);
    await control('--no-wait init');
    const daemon = namespace.start(['ovs-vswitchd', `unix:${socket}`, '--disable-system', '-vsyslog:off'], own);
    const ports = [...place.trunks, ...place.access].map((port) => `add-port br0 ${port}`);
    await control(['add-br br0', 'set bridge br0 datapath_type=netdev', ...ports, ...settings(place)].join(' -- '));
    return [database, daemon];
  },
});

export const openVSwitch = openVSwitchWith('Open vSwitch', () => []);
