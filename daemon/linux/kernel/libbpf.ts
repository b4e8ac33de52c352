/** The few calls of libbpf 1.x that we need. Each returns a negative errno on failure. */
import { close } from 'node:fs';
import { promisify } from 'node:util';
import koffi from 'koffi';
import { addressOf, errno, SystemError } from '../libc.ts';

const TEST_OPTIONS = 64;
const HASH = 1;
const NO_PREALLOCATION = 1;
const LOG_BYTES = 8 << 20;

/** The kernel will not run the program. `cause` is the verifier's last word. */
export class VerifierError extends SystemError {
  constructor(cause: string, errno: number) {
    super('load the BPF program', errno);
    this.message = `the kernel's verifier refuses the BPF program: ${cause}`;
  }
}

// eslint-disable-next-line @typescript-eslint/explicit-function-return-type -- the type would repeat every name
function bind() {
  const library = koffi.load('libbpf.so.1');
  library.func('void *libbpf_set_print(void *)')(null);
  return {
    open: library.func('void *bpf_object__open_mem(void *, size_t, void *)'),
    load: library.func('int bpf_object__load(void *)'),
    close: library.func('void bpf_object__close(void *)'),
    map: library.func('void *bpf_object__find_map_by_name(void *, const char *)'),
    mapFd: library.func('int bpf_map__fd(void *)'),
    createMap: library.func('int bpf_map_create(int, const char *, uint32_t, uint32_t, uint32_t, void *)'),
    nextProgram: library.func('void *bpf_object__next_program(void *, void *)'),
    setLog: library.func('int bpf_program__set_log_buf(void *, uintptr_t, size_t)'),
    program: library.func('void *bpf_object__find_program_by_name(void *, const char *)'),
    programFd: library.func('int bpf_program__fd(void *)'),
    update: library.func('int bpf_map_update_elem(int, void *, void *, uint64_t)'),
    lookUp: library.func('int bpf_map_lookup_elem(int, void *, void *)'),
    remove: library.func('int bpf_map_delete_elem(int, void *)'),
    testRun: library.func('int bpf_prog_test_run_opts(int, void *)'),
    cpus: library.func('int libbpf_num_possible_cpus()'),
  };
}

type Library = ReturnType<typeof bind>;

function checked(result: number, action: string): number {
  if (result < 0) throw new SystemError(action, -result);
  return result;
}

export class BpfMap {
  constructor(
    private readonly library: Library,
    readonly name: string,
    readonly fd: number,
  ) {}

  /** False if there is no room. The key is then left with no value, rather than with an old one. */
  set(key: Buffer, value: Buffer): boolean {
    if (this.library.update(this.fd, key, value, 0) === 0) return true;
    this.delete(key);
    return false;
  }

  /** Fills `value`, and returns whether the key is there. */
  get(key: Buffer, value: Buffer): boolean {
    return this.library.lookUp(this.fd, key, value) === 0;
  }

  delete(key: Buffer): void {
    this.library.remove(this.fd, key);
  }

  /** For one that `createHash` made. */
  close(): void {
    close(this.fd, () => {});
  }
}

/** An object file's programs and maps, loaded into the kernel. */
export class BpfObject {
  private readonly library = bind();
  private readonly object: unknown;

  /** libbpf reads `bytes` until the object is loaded, so they are kept from the collector. */
  constructor(private readonly bytes: Buffer) {
    this.object = this.library.open(bytes, bytes.length, null);
    if (this.object === null) throw new SystemError('read the BPF object', errno());
  }

  /** Making the maps and verifying the programs run off the event loop. */
  async load(): Promise<void> {
    const { library, object } = this;
    // libbpf asks for the verifier's log only once a program has been refused, so these pages are seldom touched.
    const log = Buffer.alloc(LOG_BYTES);
    for (let program = library.nextProgram(object, null); program; program = library.nextProgram(object, program))
      library.setLog(program, addressOf(log), log.length);
    const result = (await promisify(library.load.async)(object)) as number;
    if (result === 0) return;
    this.close();
    const lines = log.toString('latin1', 0, log.indexOf(0)).trim().split('\n');
    const cause = lines.findLast((line) => !/^(processed|verification time|stack depth) /.test(line));
    throw cause ? new VerifierError(cause, -result) : new SystemError('load the BPF program', -result);
  }

  createHash(name: string, keyBytes: number, valueBytes: number, entries: number): BpfMap {
    // The start of struct bpf_map_create_opts: its size, and at byte 28 the flags.
    const options = Uint32Array.of(32, 0, 0, 0, 0, 0, 0, NO_PREALLOCATION);
    const fd = this.library.createMap(HASH, name, keyBytes, valueBytes, entries, options);
    return new BpfMap(this.library, name, checked(fd, `make the BPF map ${name}`));
  }

  /** How many values a per-CPU map has for each key. */
  get cpus(): number {
    return checked(this.library.cpus(), 'count the CPUs');
  }

  map(name: string): BpfMap {
    return new BpfMap(
      this.library,
      name,
      checked(this.library.mapFd(this.find('map', name)), `use the BPF map ${name}`),
    );
  }

  programFd(name: string): number {
    return checked(this.library.programFd(this.find('program', name)), `use the BPF program ${name}`);
  }

  /** Runs a tc program on a frame that belongs to no interface. Returns the frame afterwards if the verdict is 0. */
  testRun(name: string, frame: Buffer): Buffer | undefined {
    // One allocation keeps the frames alive through the call, which is handed only their addresses.
    const memory = Buffer.alloc(TEST_OPTIONS + 3 * frame.length);
    const [before, after] = [memory.subarray(TEST_OPTIONS, -2 * frame.length), memory.subarray(-2 * frame.length)];
    frame.copy(before);
    // The start of struct bpf_test_run_opts: its size, two pointers and two lengths; the verdict is at byte 56.
    const options = memory.subarray(0, TEST_OPTIONS);
    options.writeUInt32LE(options.length, 0);
    options.writeBigUInt64LE(koffi.address(before), 8);
    options.writeBigUInt64LE(koffi.address(after), 16);
    options.writeUInt32LE(before.length, 24);
    options.writeUInt32LE(after.length, 28);
    checked(this.library.testRun(this.programFd(name), options), 'try the BPF program');
    return options.readUInt32LE(56) === 0 ? after.subarray(0, options.readUInt32LE(28)) : undefined;
  }

  close(): void {
    this.library.close(this.object);
  }

  /** libbpf returns null for a name that it lacks, and not every call of its bears being handed that. */
  private find(kind: 'map' | 'program', name: string): unknown {
    const found: unknown = this.library[kind](this.object, name);
    if (found === null) throw new SystemError(`find the BPF ${kind} ${name}`, errno());
    return found;
  }
}
