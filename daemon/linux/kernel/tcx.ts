/**
 * Programs on an interface's tcx ingress hook (Linux 6.6), which needs no qdisc. They are attached with no link, so they
 * outlast the daemon. This calls bpf(2) itself, because a run with no libbpf must be able to remove one.
 */
import koffi from 'koffi';
import { callLater } from '../call-later.ts';
import { changeName, Link, noteName } from '../interface-notes.ts';
import { addressOf, check, Errno, setPointer, SystemError } from '../libc.ts';
import { change } from '../netlink.ts';
import { attribute, ifThere, text, words, type Program } from '../tc.ts';

const SYS_BPF = { x64: 321, ppc64: 361 }[process.arch as string] ?? 280;
const Command = { attach: 8, detach: 9, describe: 15, query: 16 } as const;
const TCX_INGRESS = 46;
/** BPF_F_BEFORE and BPF_F_ID. */
const BEFORE_ID = 0x28;
const MOST_PROGRAMS = 64;

const syscall = koffi.load(null).func('long syscall(long, long, void *, long)');
const bpf = (command: number, fields: Uint32Array): number => syscall(SYS_BPF, command, fields, fields.byteLength);

/** The kernel waits out an RCU grace period for each change, so they run off the event loop. */
async function bpfLater(command: number, ...fields: number[]): Promise<void> {
  const memory = words(...fields);
  if ((await callLater(syscall, SYS_BPF, command, memory, memory.length)) < 0)
    throw new Error('The kernel refused to change a tcx program.');
}

export function programId(fd: number): number {
  // The request, and after it the start of struct bpf_prog_info.
  const memory = new Uint32Array(new ArrayBuffer(24));
  memory.set([fd, 8]);
  setPointer(memory, 2, addressOf(memory) + 16);
  check(bpf(Command.describe, memory.subarray(0, 4)), 'describe a BPF program');
  return memory[5];
}

/** The programs in their order. Undefined where there is no tcx, or no such interface. */
function query(index: number): { ids: number[]; revision: number[] } | undefined {
  const memory = new Uint32Array(new ArrayBuffer(4 * (16 + MOST_PROGRAMS)));
  memory.set([index, TCX_INGRESS, 0, 0, 0, 0, MOST_PROGRAMS]);
  setPointer(memory, 4, addressOf(memory) + 64);
  if (bpf(Command.query, memory.subarray(0, 16)) < 0) return undefined;
  return { ids: [...memory.subarray(16, 16 + memory[6])], revision: [...memory.subarray(14, 16)] };
}

export const hasTcx = (index: number): boolean => query(index) !== undefined;

/**
 * To ask what a program is takes CAP_SYS_ADMIN. So ours is noted in an alternative name of the interface, which lasts
 * just as long as the attachment.
 */
const label = (index: number, id: number): string => noteName(index, 'program', id);

const setLabel = (type: number, index: number, id: number): void => changeName(type, index, label(index, id));

function isLabeled(index: number, id: number): boolean {
  try {
    change(
      Link.get,
      0,
      Buffer.concat([words(0, 0, 0, 0), attribute(Link.alternativeName, text(label(index, id)))]),
      'find an interface',
    );
    return true;
  } catch (error) {
    if (error instanceof SystemError && error.errno === Errno.ENODEV) return false;
    throw error;
  }
}

/** Changes run one by one, since koffi refuses to queue more than 256 calls. */
let lastChange: Promise<unknown> = Promise.resolve();

/** Resolves once the changes that have been asked for are made. */
export const tcxSettled = (): Promise<unknown> => lastChange;

/** Leaves `program` as our only one on the interface, after any of the host's. Undefined leaves none. */
export function setTcxProgram(index: number, program: Program | undefined): Promise<void> {
  const done = lastChange.then(async () => {
    const ours = query(index)?.ids.filter((id) => isLabeled(index, id)) ?? [];
    if (program && !ours.includes(program.id)) await attach(index, program);
    for (const id of ours) if (id !== program?.id) await detach(index, id);
  });
  lastChange = done.catch(() => {});
  return done;
}

async function attach(index: number, { id, fd }: Program): Promise<void> {
  if (!isLabeled(index, id)) setLabel(Link.addName, index, id);
  try {
    await bpfLater(Command.attach, index, fd, TCX_INGRESS);
  } catch (error) {
    ifThere(() => setLabel(Link.deleteName, index, id));
    throw error;
  }
}

/** With no descriptor, a program is known by its place: before another, or last. The revision keeps that true. */
async function detach(index: number, id: number): Promise<void> {
  const found = query(index);
  if (found?.ids.includes(id)) {
    const next = found.ids[found.ids.indexOf(id) + 1] ?? 0;
    await bpfLater(Command.detach, index, 0, TCX_INGRESS, next && BEFORE_ID, 0, next, ...found.revision);
  }
  ifThere(() => setLabel(Link.deleteName, index, id));
}
