/** Ways to write a BPF map whose content the program relies on. */
import type { BpfMap } from './libbpf.ts';

/** Keeps track of what the maps had no room for. While any key is missing, a look-up that fails proves nothing. */
export class Shortfall {
  private readonly missing = new Set<string>();

  constructor(private readonly changed: () => void) {}

  /** The name of a map that lacks a key. */
  get map(): string | undefined {
    for (const id of this.missing) return id.split(' ')[0];
    return undefined;
  }

  note(map: string, key: Buffer, isMissing: boolean): void {
    const { size } = this.missing;
    if (!isMissing && size === 0) return;
    this.missing[isMissing ? 'add' : 'delete'](`${map} ${key.toString('hex')}`);
    if ((size === 0) !== (this.missing.size === 0)) this.changed();
  }
}

export class CompleteMap {
  constructor(
    readonly map: BpfMap,
    private readonly shortfall: Shortfall,
  ) {}

  set(key: Buffer, value: Buffer): void {
    this.shortfall.note(this.map.name, key, !this.map.set(key, value));
  }

  delete(key: Buffer): void {
    this.map.delete(key);
    this.shortfall.note(this.map.name, key, false);
  }
}

export type Pairs = Iterable<readonly [key: Buffer, value: Buffer]>;

/** A map of which each owner gives its whole share at a time. Only the difference is written. */
export class SharedMap<Owner> {
  private readonly content = new Map<string, { readonly owner: Owner; readonly value: string }>();
  private readonly shares = new Map<Owner, ReadonlySet<string>>();

  /** An array's entries cannot be deleted, and are set to `blank` instead. */
  constructor(
    private readonly map: CompleteMap,
    private readonly blank?: Buffer,
  ) {}

  replace(owner: Owner, pairs: Pairs): void {
    const share = new Set<string>();
    for (const [key, bytes] of pairs) {
      const [id, value] = [key.toString('latin1'), bytes.toString('latin1')];
      share.add(id);
      if (this.content.get(id)?.value !== value) this.map.set(key, bytes);
      this.content.set(id, { owner, value });
    }
    for (const id of this.shares.get(owner) ?? []) {
      // Another owner may have taken the key over.
      if (share.has(id) || this.content.get(id)?.owner !== owner) continue;
      this.content.delete(id);
      if (this.blank) this.map.set(Buffer.from(id, 'latin1'), this.blank);
      else this.map.delete(Buffer.from(id, 'latin1'));
    }
    if (share.size > 0) this.shares.set(owner, share);
    else this.shares.delete(owner);
  }
}
