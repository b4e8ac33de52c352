/** The installed version's side of a restart's trial. It runs beside the bridge, so it changes nothing. */
import { once } from 'node:events';
import { createServer } from 'node:net';
import { join, resolve } from 'node:path';
import { customerInterfacesOf } from '../../bridge/config/interfaces.ts';
import type { Config } from '../../bridge/config/types.ts';
import { PROTOCOLS } from '../../protocols/index.ts';
import { formatEndpoint, type Endpoint } from '../config/endpoint.ts';
import { requirePacketSockets } from '../linux/packet-socket.ts';
import { compose, identified } from '../runtime/config-manager.ts';
import { chooseDatapath } from '../runtime/datapath-choice.ts';
import type { PortKinds } from '../runtime/handover.ts';
import type { Saved } from '../store/records.ts';
import { Store } from '../store/store.ts';
import { FORMAT } from './inheritance.ts';

/** What the running bridge says of itself. */
export interface Predecessor {
  readonly format: number;
  readonly systemId: string;
  readonly stateDir: string;
  readonly datapath: 'kernel' | 'userspace';
  readonly tcpPort: number | undefined;
}

/** The successor's consent, with the ports that it will have. */
export interface Consent {
  readonly ports: PortKinds;
}

const STOP_AND_START = 'Undo that, or stop the bridge and start it again.';

/** Throws if this version, with this file, cannot take over. */
export async function tryTakingOver(file: Config, running: Predecessor): Promise<Consent> {
  if (running.format !== FORMAT) {
    const formats = `The running version hands over in format ${running.format}, and this one reads ${FORMAT}.`;
    throw new Error(`${formats} Stop the bridge and start it again.`);
  }
  if (resolve(file.stateDir) !== running.stateDir)
    throw new Error(`state-dir has changed, and the bridge's state is in ${running.stateDir}. ${STOP_AND_START}`);
  const saved = readCopyOfState(file);
  if (saved.systemId !== running.systemId)
    throw new Error(`system-id has changed, which makes it another bridge to its neighbors. ${STOP_AND_START}`);
  const generated = file.systemId === undefined ? saved.systemId : saved.generated;
  const { config } = compose(identified(file, generated), saved.changes, false);
  requirePacketSockets();
  const { reason } = await chooseDatapath(config);
  if (reason !== undefined && running.datapath === 'kernel')
    throw new Error(`It cannot use the kernel datapath: ${reason}. Mend that, or set datapath to userspace.`);
  if (config.api.listen && config.api.listen.port !== running.tcpPort) await tryListening(config.api.listen);
  return {
    ports: Object.fromEntries([
      ...config.ports.map((port) => [port.interface, 'backbone']),
      ...customerInterfacesOf(PROTOCOLS, config).map((name) => [name, 'customer']),
    ]),
  };
}

/** Migrations run on the copy, or the running version could no longer read its own file. */
function readCopyOfState({ stateDir, systemId }: Config): Saved {
  const path = join(stateDir, 'state.db');
  try {
    return Store.copyOf(path).load(systemId);
  } catch (cause) {
    throw new Error(`It cannot use ${path}: ${(cause as Error).message}.`, { cause });
  }
}

async function tryListening(endpoint: Endpoint): Promise<void> {
  const server = createServer();
  try {
    await once(server.listen(endpoint.port, endpoint.host), 'listening');
    server.close();
  } catch (cause) {
    const { code } = cause as NodeJS.ErrnoException;
    // A bridge waits for an address that is not there yet.
    if (code === 'EADDRNOTAVAIL') return;
    throw new Error(`It cannot listen at ${formatEndpoint(endpoint)} (${code}). Change api.listen.`, { cause });
  }
}
