/** The few calls of libbpf 1.x that we need. Each returns a negative errno on failure. */
import { close } from 'node:fs';
import { promisify } from 'node:util';
import koffi from 'koffi';
import { errno, SystemError } from '../libc.ts';

/** Linux 6.6. The link goes with its last descriptor, so a dead daemon leaves no program behind. */
const TCX_INGRESS = 46;
const TEST_OPTIONS = 64;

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
    resize: library.func('int bpf_map__set_max_entries(void *, uint32_t)'),
    program: library.func('void *bpf_object__find_program_by_name(void *, const char *)'),
    programFd: library.func('int bpf_program__fd(void *)'),
    update: library.func('int bpf_map_update_elem(int, void *, void *, uint64_t)'),
    lookUp: library.func('int bpf_map_lookup_elem(int, void *, void *)'),
    remove: library.func('int bpf_map_delete_elem(int, void *)'),
    link: library.func('int bpf_link_create(int, int, int, void *)'),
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
    private readonly fd: number,
  ) {}

  /** If there is no room, the key is left with no value rather than with an old one. */
  set(key: Buffer, value: Buffer): void {
    if (this.library.update(this.fd, key, value, 0) < 0) this.delete(key);
  }

  /** Fills `value`, and returns whether the key is there. */
  get(key: Buffer, value: Buffer): boolean {
    return this.library.lookUp(this.fd, key, value) === 0;
  }

  delete(key: Buffer): void {
    this.library.remove(this.fd, key);
  }
}

/** An object file's programs and maps, loaded into the kernel. */
export class BpfObject {
  private readonly library = bind();
  private readonly object: unknown;
  private lastLinkChange: Promise<unknown> = Promise.resolve();

  /** libbpf reads `bytes` until the object is loaded, so they are kept from the collector. */
  constructor(private readonly bytes: Buffer) {
    this.object = this.library.open(bytes, bytes.length, null);
    if (this.object === null) throw new SystemError('read the BPF object', errno());
  }

  /** `sizes` overrides the number of entries of the maps that it names. Making and verifying run off the event loop. */
  async load(sizes: Record<string, number>): Promise<void> {
    const { library } = this;
    try {
      for (const [name, size] of Object.entries(sizes)) {
        checked(library.resize(this.find('map', name), size), `size the BPF map ${name}`);
      }
      checked((await promisify(library.load.async)(this.object)) as number, 'load the BPF program');
    } catch (error) {
      this.close();
      throw error;
    }
  }

  /** How many values a per-CPU map has for each key. */
  get cpus(): number {
    return checked(this.library.cpus(), 'count the CPUs');
  }

  map(name: string): BpfMap {
    return new BpfMap(this.library, checked(this.library.mapFd(this.find('map', name)), `use the BPF map ${name}`));
  }

  programFd(name: string): number {
    return checked(this.library.programFd(this.find('program', name)), `use the BPF program ${name}`);
  }

  /** Returns the link's descriptor. */
  async attachToIngress(name: string, ifindex: number): Promise<number> {
    const link = await this.inTurn(() =>
      promisify(this.library.link.async)(this.programFd(name), ifindex, TCX_INGRESS, null),
    );
    return checked(link as number, 'attach the BPF program');
  }

  detach(link: number): void {
    void this.inTurn(() => promisify(close)(link));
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

  /**
   * The kernel waits out an RCU grace period for each change of a link, so they run off the event loop. They run one by
   * one: koffi refuses to queue more than 256 calls, and an interface refuses a program until its former link has gone.
   */
  private inTurn<Result>(change: () => Promise<Result>): Promise<Result> {
    const result = this.lastLinkChange.then(change);
    this.lastLinkChange = result.catch(() => {});
    return result;
  }
}
