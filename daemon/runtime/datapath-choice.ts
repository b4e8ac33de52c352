import type { BridgeConfig, Config } from '../../bridge/config/types.ts';
import { removeKernelDevices } from '../linux/kernel/detour.ts';
import type { BpfObject } from '../linux/kernel/libbpf.ts';
import { loadKernelProgram } from '../linux/kernel/program.ts';
import { raiseSlowDevice } from '../linux/kernel/slow-device.ts';

/** The loaded program of the kernel datapath, or else why there is none, unless none was wanted. */
export interface DatapathChoice {
  readonly program?: BpfObject;
  readonly reason?: string;
}

/** Takes the kernel datapath, if the configuration and the machine allow it. */
export async function chooseDatapath({ datapath }: Config): Promise<DatapathChoice> {
  if (datapath === 'userspace') return {};
  try {
    return { program: await loadKernelProgram() };
  } catch (cause) {
    return fallBack(datapath, (cause as Error).message, cause);
  }
}

/** The program is of no use without its veth pair, whose name is not known until the system ID is. */
export function withSlowDevice(choice: DatapathChoice, { datapath, systemId }: BridgeConfig): DatapathChoice {
  if (choice.program === undefined) return choice;
  try {
    raiseSlowDevice(systemId);
    return choice;
  } catch (cause) {
    choice.program.close();
    if (datapath !== 'auto') removeKernelDevices(systemId);
    const needs = 'The kernel datapath needs a veth pair of its own, and the modules veth, sch_ingress and cls_bpf';
    return fallBack(datapath, `spbd ${(cause as Error).message}. ${needs}`, cause);
  }
}

function fallBack(datapath: Config['datapath'], reason: string, cause: unknown): DatapathChoice {
  if (datapath === 'auto') return { reason };
  throw new Error(`Cannot use the kernel datapath: ${reason}. Mend that, or set datapath to auto.`, { cause });
}
