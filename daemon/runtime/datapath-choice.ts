import type { Config } from '../../bridge/config/types.ts';
import type { BpfObject } from '../linux/kernel/libbpf.ts';
import { loadKernelProgram } from '../linux/kernel/program.ts';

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
    const reason = (cause as Error).message;
    if (datapath === 'auto') return { reason };
    throw new Error(`Cannot use the kernel datapath: ${reason}. Mend that, or set datapath to auto.`, { cause });
  }
}
