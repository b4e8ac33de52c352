/** Our BPF filters on the hooks of an interface's clsact or ingress qdisc: see rtnetlink(7) and tc-bpf(8). */
import { filterWords, type Filter } from './filters.ts';
import { Errno, SystemError } from './libc.ts';
import { attributesOf, change, dump, textOf } from './netlink.ts';

export type Hook = 'ingress' | 'egress';
export const Verdict = { drop: 2, next: 0xffffffff } as const;

const Type = { newQdisc: 36, deleteQdisc: 37, newFilter: 44, deleteFilter: 45, getFilter: 46 } as const;
const Flag = { replace: 0x100, exclusive: 0x200, create: 0x400 } as const;
const Attribute = {
  kind: 1,
  options: 2,
  length: 4,
  instructions: 5,
  fd: 6,
  name: 7,
  flags: 8,
  id: 11,
  chain: 11,
} as const;
const Handle = { clsact: 0xffff0000, filter: 0x5bd } as const;
const Parent = { clsact: 0xfffffff1, ingress: 0xfffffff2, egress: 0xfffffff3 } as const;
const HOOKS: readonly Hook[] = ['ingress', 'egress'];
/** Lower ones run first. `tc filter add` with no preference chooses one below `program`. */
export const Preference = { classic: 29, program: 0xfffe, last: 0xffff } as const;
const TCMSG = 20;
/** The part of a u32 filter's handle that is zero for a hash table, which matches nothing by itself. */
const U32_NODE = 0xfff;
/** ETH_P_ALL, in network order. */
const ALL_PROTOCOLS = 0x0300;
const DIRECT_ACTION = 1;

/** A loaded eBPF program. */
export interface Program {
  readonly name: string;
  readonly fd: number;
  readonly id: number;
}

export interface ListedFilter {
  readonly preference: number;
  readonly isOurs: boolean;
  readonly programId: number | undefined;
}

export const text = (value: string): Buffer => Buffer.from(`${value}\0`);
export const words = (...values: number[]): Buffer => Buffer.from(Uint32Array.from(values).buffer);

export function attribute(type: number, ...parts: Buffer[]): Buffer {
  const value = Buffer.concat(parts);
  return Buffer.concat([words((4 + value.length) | (type << 16)), value], (value.length + 7) & ~3);
}

const kind = (name: string): Buffer => attribute(Attribute.kind, text(name));

/** Each starts with a struct tcmsg. */
const ourQdisc = (index: number): Buffer =>
  Buffer.concat([words(0, index, Handle.clsact, Parent.clsact, 0), kind('clsact')]);
const ourFilter = (index: number, hook: Hook, preference: number): Buffer =>
  Buffer.concat([words(0, index, Handle.filter, Parent[hook], (preference << 16) | ALL_PROTOCOLS), kind('bpf')]);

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
export function putFilter(index: number, hook: Hook, filter: Filter, preference: number = Preference.classic): void {
  put(
    ourFilter(index, hook, preference),
    attribute(Attribute.length, Buffer.from(Uint16Array.of(filter.length).buffer)),
    attribute(Attribute.instructions, words(...filterWords(filter))),
  );
}

/** Replaces an earlier run's program in one step. */
export function putProgram(index: number, hook: Hook, { fd, name }: Program): void {
  put(
    ourFilter(index, hook, Preference.program),
    attribute(Attribute.fd, words(fd)),
    attribute(Attribute.name, text(name)),
  );
}

function put(filter: Buffer, ...code: Buffer[]): void {
  const options = attribute(Attribute.options, ...code, attribute(Attribute.flags, words(DIRECT_ACTION)));
  change(Type.newFilter, Flag.create | Flag.replace, Buffer.concat([filter, options]), 'add a tc filter');
}

export function removeFilter(index: number, hook: Hook, preference: number): void {
  ifThere(() => change(Type.deleteFilter, 0, ourFilter(index, hook, preference), 'remove a tc filter'));
}

const dumpFilters = (index: number, hook: Hook): Buffer[] =>
  dump(Type.getFilter, words(0, index, 0, Parent[hook], 0), 'list the tc filters');

/** Those of chain 0, where every frame starts. An ingress qdisc answers for either hook with its only one. */
export function listFilters(index: number, hook: Hook): ListedFilter[] {
  return dumpFilters(index, hook).flatMap((body) => {
    const attributes = attributesOf(body, TCMSG);
    const [handle, classifier] = [body.readUInt32LE(8), textOf(attributes.get(Attribute.kind))];
    if ((classifier === 'u32' ? handle & U32_NODE : handle) === 0) return [];
    if (attributes.get(Attribute.chain)?.readUInt32LE(0)) return [];
    const isOurs = classifier === 'bpf' && handle === Handle.filter;
    const options = isOurs ? attributes.get(Attribute.options) : undefined;
    const programId = options && attributesOf(options, 0).get(Attribute.id)?.readUInt32LE(0);
    return { preference: body.readUInt16LE(18), isOurs, programId };
  });
}

/** Leaves the qdisc if anyone has a filter on it. */
export function removeIdleQdisc(index: number): void {
  ifThere(() => {
    if (HOOKS.every((hook) => dumpFilters(index, hook).length === 0))
      change(Type.deleteQdisc, 0, ourQdisc(index), 'remove a qdisc');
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
