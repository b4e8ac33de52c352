/** What an operator is told when a port's frames and the host's own stack or rules are not as they should be. */
import type { Port } from '../../forwarding/port.ts';
import { Errno, type SystemError } from './libc.ts';
import { Preference } from './tc.ts';

export interface HostRules {
  /** The preferences of the host's tc ingress filters. */
  readonly filters: readonly number[];
  /** The names of its nftables ingress chains. */
  readonly chains: readonly string[];
}

const NFTABLES = 'Load the modules nf_tables and nft_fwd_netdev, and restart';

function mendFor({ errno }: SystemError, name: string): string {
  if (errno === Errno.EPERM) return 'Grant CAP_NET_ADMIN, and restart';
  if (errno === Errno.ENOENT) return 'Load the modules sch_ingress and cls_bpf, and restart';
  return `${NFTABLES}, or remove the ingress qdisc and its filters: see "tc qdisc show dev ${name}"`;
}

export function notIsolated({ name, kind }: Port, error: SystemError): string {
  const danger =
    kind === 'customer'
      ? `Customers on ${name} can reach this host's own IP stack`
      : `${name} has a master, such as a Linux bridge, which may flood spbd's frames`;
  return `${danger}: ${error.message}. ${mendFor(error, name)}.`;
}

export const notAttached = ({ name }: Port, error: SystemError): string =>
  `No frame comes in by ${name}: ${error.message}. ${mendFor(error, name)}.`;

export const notShared = ({ name }: Port, cause: SystemError): string =>
  `${name} is not shared with this host, which is cut off from all of it: ${cause.message}. ${NFTABLES}.`;

export const guestsNotFenced = ({ message }: SystemError): string =>
  `A guest can reach this host's own IP stack until it is a port, and for good if there is no room for it: ${message}. ` +
  'Load the module nf_tables, on a kernel that has its inet and arp families, and restart.';

/** `fate` is what becomes of such a frame. */
export const acceptedAstray = ({ name }: Port, fate: string, cause: SystemError): string =>
  `A frame that a tc ingress filter on ${name} accepts ${fate}: ${cause.message}. ` +
  `${NFTABLES}, or end the filter with "continue".`;

export function rulesPassedBy({ name }: Port, { filters, chains }: HostRules, inKernel: boolean): string | undefined {
  const late = [...new Set(filters)].filter((preference) => !inKernel || preference >= Preference.program);
  const rules = [
    ...late.map((preference) => `the tc ingress filter of preference ${preference}`),
    ...chains.map((chain) => `the nftables chain "${chain}"`),
  ];
  if (rules.length === 0) return undefined;
  const cause = inKernel ? 'the kernel datapath takes them first' : 'the userspace datapath reads them first';
  const mend = `${inKernel ? 'Use' : 'Use the kernel datapath, with'} tc ingress filters of a preference below ${Preference.program}`;
  return `spbd's frames on ${name} pass by ${rules.join(' and ')}: ${cause}. ${mend}, or remove the rules.`;
}
