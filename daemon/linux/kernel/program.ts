import { readFileSync } from 'node:fs';
import { Capability, hasCapability } from '../capabilities.ts';
import { Errno, SystemError } from '../libc.ts';
import { BpfObject, VerifierError } from './libbpf.ts';

/** From dist/daemon/linux/kernel. */
const OBJECT = new URL('../../../../forwarding/kernel/datapath.o', import.meta.url);
const NEEDS_CAPABILITIES = 'loading BPF needs the capabilities CAP_BPF and CAP_NET_ADMIN, outside any user namespace';

/** Loads the program and tries it. Throws an error that says why this machine cannot use it, and the mend. */
export async function loadKernelProgram(): Promise<BpfObject> {
  // CAP_SYS_ADMIN is enough to load the program, but not to attach it.
  if (!hasCapability(Capability.netAdmin)) throw new Error(NEEDS_CAPABILITIES);
  let object: BpfObject;
  try {
    object = new BpfObject(readFileSync(OBJECT));
    await object.load();
  } catch (cause) {
    throw new Error(explain(cause as Error), { cause });
  }
  try {
    probe(object);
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
  if (error instanceof VerifierError)
    return `${error.message}. That is a fault of spbd's on Linux 6.1 or later: please report it`;
  if (error.errno === Errno.EPERM) return NEEDS_CAPABILITIES;
  return `${error.message}. It needs Linux 6.1 or later, built with CONFIG_BPF_SYSCALL and CONFIG_NET_CLS_BPF`;
}

function probe(object: BpfObject): void {
  const inner = Buffer.from(Array.from({ length: 60 }, (_, index) => index));
  const header = Buffer.from('02000000000102000000000288e7000003e8', 'hex');
  if (!object.testRun('spbd_probe', Buffer.concat([header, inner]))?.equals(inner)) {
    throw new Error('this kernel does not let BPF remove an 802.1ah header');
  }
}
