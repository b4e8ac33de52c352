import { readFileSync } from 'node:fs';
import type { BackbonePortConfig } from '../../../bridge/config/types.ts';
import type { Forwarder } from '../../../forwarding/forwarder.ts';
import { controlKey, readCount, word } from '../../../forwarding/kernel/layouts.ts';
import type { Port } from '../../../forwarding/port.ts';
import { BACKBONE_CONTROL } from '../control-frames.ts';
import { Errno, setOption, SOL_SOCKET, SystemError } from '../libc.ts';
import type { SocketObserver } from '../packet-io.ts';
import { turnOffOffloads } from './features.ts';
import { BpfObject, type BpfMap } from './libbpf.ts';
import { KernelTables, type Opening } from './tables.ts';

/** From dist/daemon/linux/kernel. */
const OBJECT = new URL('../../../../forwarding/kernel/datapath.o', import.meta.url);
const SO_ATTACH_BPF = 50;
const NO_SUCH_INTERFACE = 0x7fffffff;

interface Hook {
  readonly ifindex: number;
  /** Undefined until the program is attached. */
  link: number | undefined;
  /** Puts back the offloads that we turned off. */
  restore: (() => void) | undefined;
  opening: Opening | undefined;
  failures: number;
}

/** Loads the program and tries it. Throws an error that says why this machine cannot use it, and the mend. */
export async function loadKernelProgram(macLimit: number): Promise<BpfObject> {
  let object: BpfObject;
  try {
    object = new BpfObject(readFileSync(OBJECT));
    await object.load({ stations: macLimit });
  } catch (cause) {
    throw new Error(explain(cause as Error), { cause });
  }
  try {
    await probe(object);
    return object;
  } catch (error) {
    object.close();
    throw error;
  }
}

function explain(error: Error): string {
  if (!(error instanceof SystemError)) {
    return 'code' in error
      ? error.message
      : 'libbpf.so.1 cannot be loaded. Install libbpf 1.0 or later (Debian: libbpf1)';
  }
  return error.errno === Errno.EPERM
    ? 'loading BPF needs the capabilities CAP_BPF and CAP_NET_ADMIN, outside any user namespace'
    : `${error.message}. It needs Linux 6.6 or later`;
}

async function probe(object: BpfObject): Promise<void> {
  const refusal = await object.attachToIngress('spbd_forward', NO_SUCH_INTERFACE).catch((error) => error);
  if (refusal.errno !== Errno.ENODEV) throw new Error(explain(refusal));
  const inner = Buffer.from(Array.from({ length: 60 }, (_, index) => index));
  const header = Buffer.from('02000000000102000000000288e7000003e8', 'hex');
  if (!object.testRun('spbd_probe', Buffer.concat([header, inner]))?.equals(inner)) {
    throw new Error('this kernel does not let BPF remove an 802.1ah header');
  }
}

export interface KernelOwner {
  configOf(port: Port): BackbonePortConfig | undefined;
  report(port: Port, message: string): void;
}

/** Puts the BPF program on each port that the daemon has open, for as long as it has. */
export class KernelDatapath implements SocketObserver {
  private readonly hooks = new Map<Port, Hook>();
  readonly tables: KernelTables;
  private readonly failures: BpfMap;

  /** The forwarder is not configured yet. */
  constructor(
    private readonly object: BpfObject,
    forwarder: Forwarder,
    private readonly owner: KernelOwner,
  ) {
    this.tables = new KernelTables(object, forwarder, (port) => this.hooks.get(port)?.opening);
    this.failures = object.map('failures');
    for (const { destination, etherType, saps } of BACKBONE_CONTROL)
      object.map('control_frames').set(controlKey(destination, etherType, saps), word(1));
  }

  opened(port: Port, ifindex: number, dataSocket: number): void {
    const hook: Hook = { ifindex, link: undefined, restore: undefined, opening: undefined, failures: 0 };
    this.hooks.set(port, hook);
    const attached = (link: number): void => {
      if (this.hooks.get(port) !== hook) return this.object.detach(link);
      // Only now, or the filter would keep frames from the daemon that nobody else forwards.
      const filter = this.object.programFd(`spbd_${port.kind}`);
      hook.link = link;
      setOption(dataSocket, SOL_SOCKET, SO_ATTACH_BPF, filter, 'attach the BPF filter');
      this.failures.set(word(ifindex), Buffer.alloc(8));
      this.open(port, hook);
    };
    this.object
      .attachToIngress('spbd_forward', ifindex)
      .then(attached)
      .catch((error) => this.hooks.get(port) === hook && this.leaveToDaemon(port, error));
  }

  closing(port: Port): void {
    const hook = this.hooks.get(port);
    if (hook === undefined) return;
    this.hooks.delete(port);
    this.tables.portsChanged();
    this.failures.delete(word(hook.ifindex));
    if (hook.link !== undefined) this.object.detach(hook.link);
    restoreOffloads(hook);
  }

  filters(port: Port): boolean {
    return this.hooks.get(port)?.link !== undefined;
  }

  /** `superframes` may have changed. */
  reconfigured(): void {
    for (const [port, hook] of this.hooks) {
      if (hook.opening !== undefined && hook.opening.superframes !== this.wantsSuperframes(port)) this.open(port, hook);
    }
  }

  collectCounters(): void {
    this.tables.collectCounters();
    const count = Buffer.alloc(8);
    for (const [port, hook] of this.hooks) {
      if (!this.failures.get(word(hook.ifindex), count) || readCount(count) === hook.failures) continue;
      port.countDrop('send-failed', readCount(count) - hook.failures);
      hook.failures = readCount(count);
    }
  }

  private wantsSuperframes(port: Port): boolean {
    return this.owner.configOf(port)?.superframes ?? false;
  }

  private open(port: Port, hook: Hook): void {
    const superframes = this.wantsSuperframes(port);
    hook.opening = undefined;
    this.tables.portsChanged();
    try {
      restoreOffloads(hook);
      if (port.kind === 'backbone' && !superframes) hook.restore = turnOffOffloads(hook.ifindex);
      hook.opening = { ifindex: hook.ifindex, superframes };
      this.tables.portsChanged();
    } catch (error) {
      this.leaveToDaemon(port, error as Error);
    }
  }

  private leaveToDaemon(port: Port, error: Error): void {
    if (!isGone(error))
      this.owner.report(port, `The daemon forwards all the frames of ${port.name}: ${error.message}.`);
  }
}

const isGone = (error: unknown): boolean =>
  error instanceof SystemError && (error.errno === Errno.ENODEV || error.errno === Errno.ENXIO);

function restoreOffloads(hook: Hook): void {
  const { restore } = hook;
  hook.restore = undefined;
  try {
    restore?.();
  } catch (error) {
    if (!isGone(error)) throw error;
  }
}
