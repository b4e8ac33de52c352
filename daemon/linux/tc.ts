/** Our one classic BPF filter on either hook of an interface's clsact qdisc: see rtnetlink(7) and tc-bpf(8). */
import { filterWords, type Filter } from './filters.ts';
import { Errno, SystemError } from './libc.ts';
import { change, countAnswers } from './netlink.ts';

export type Hook = 'ingress' | 'egress';
export const Verdict = { drop: 2, next: 0xffffffff } as const;

const Type = { newQdisc: 36, deleteQdisc: 37, newFilter: 44, deleteFilter: 45, getFilter: 46 } as const;
const Flag = { replace: 0x100, exclusive: 0x200, create: 0x400 } as const;
const Attribute = { kind: 1, options: 2, length: 4, instructions: 5, flags: 8 } as const;
const Handle = { clsact: 0xffff0000, filter: 0x5bd } as const;
const Parent = { clsact: 0xfffffff1, ingress: 0xfffffff2, egress: 0xfffffff3 } as const;
const HOOKS: readonly Hook[] = ['ingress', 'egress'];
const PREFERENCE = 29;
/** ETH_P_ALL, in network order. */
const ALL_PROTOCOLS = 0x0300;
const DIRECT_ACTION = 1;

export const words = (...values: number[]): Buffer => Buffer.from(Uint32Array.from(values).buffer);

export function attribute(type: number, ...parts: Buffer[]): Buffer {
  const value = Buffer.concat(parts);
  return Buffer.concat([words((4 + value.length) | (type << 16)), value], (value.length + 7) & ~3);
}

const kind = (name: string): Buffer => attribute(Attribute.kind, Buffer.from(`${name}\0`));

/** Each starts with a struct tcmsg. */
const ourQdisc = (index: number): Buffer =>
  Buffer.concat([words(0, index, Handle.clsact, Parent.clsact, 0), kind('clsact')]);
const ourFilter = (index: number, hook: Hook): Buffer =>
  Buffer.concat([words(0, index, Handle.filter, Parent[hook], (PREFERENCE << 16) | ALL_PROTOCOLS), kind('bpf')]);

/** Returns false if the interface had a clsact qdisc already. */
export function addQdisc(index: number): boolean {
  const add = (flags: number): void => change(Type.newQdisc, flags, ourQdisc(index), 'add a clsact qdisc');
  try {
    add(Flag.create | Flag.exclusive);
    return true;
  } catch (error) {
    if (!(error instanceof SystemError) || error.errno !== Errno.EEXIST) throw error;
    // This fails if what is there is an ingress qdisc, which would put an egress filter on its one hook.
    add(Flag.create);
    return false;
  }
}

/** Replaces the filter in one step, if it is there already. */
export function putFilter(index: number, hook: Hook, filter: Filter): void {
  const options = attribute(
    Attribute.options,
    attribute(Attribute.length, Buffer.from(Uint16Array.of(filter.length).buffer)),
    attribute(Attribute.instructions, words(...filterWords(filter))),
    attribute(Attribute.flags, words(DIRECT_ACTION)),
  );
  const body = Buffer.concat([ourFilter(index, hook), options]);
  change(Type.newFilter, Flag.create | Flag.replace, body, 'add a tc filter');
}

export function removeFilter(index: number, hook: Hook): void {
  ifThere(() => change(Type.deleteFilter, 0, ourFilter(index, hook), 'remove a tc filter'));
}

/** Leaves the qdisc if anyone has a filter on it. */
export function removeIdleQdisc(index: number): void {
  const filtersOn = (hook: Hook): number =>
    countAnswers(Type.getFilter, words(0, index, 0, Parent[hook], 0), 'list the tc filters');
  ifThere(() => {
    if (HOOKS.every((hook) => filtersOn(hook) === 0)) change(Type.deleteQdisc, 0, ourQdisc(index), 'remove a qdisc');
  });
}

export function ifThere(remove: () => void): void {
  try {
    remove();
  } catch (error) {
    // Mostly there is none, or no interface any more.
    if (!(error instanceof SystemError)) throw error;
  }
}
