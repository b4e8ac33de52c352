import {
  FIRST_LSP_ID,
  HEADER_LENGTH,
  LAST_LSP_ID,
  MtCapability,
  unsignedBody,
  type Lsp,
  type LspEntry,
  type LspId,
} from '../../../codec/isis/index.ts';
import { seconds, type Instant } from '../../../forwarding/time.ts';

/** How long a purge is remembered, so that a late copy of the LSP cannot bring it back. */
export const ZERO_AGE_LIFETIME = seconds(60);

/** Purges count too. TLV 144 has a limit of its own, as each I-SID of four bytes there may become a row. */
export const DATABASE_LIMIT = { lsps: 32_768, bytes: 8 << 20, serviceBytes: 2 << 20 } as const;

const NO_BYTES = Buffer.alloc(0);

/** By hand, because every bridge does this for every version of every LSP. */
function serviceBytesIn(lsp: Buffer): number {
  let sum = 0;
  for (let at: number = HEADER_LENGTH.lsp; at + 1 < lsp.length; at += 2 + lsp[at + 1]) {
    if (lsp[at] === MtCapability.type) sum += lsp[at + 1];
  }
  return sum;
}

export interface StoredLsp {
  readonly lspId: LspId;
  readonly sequence: number;
  readonly checksum: number;
  readonly overload: boolean;
  /** The PDU as it came, but for the lifetime, which is set on each sending. */
  readonly bytes: Buffer;
  readonly purged: boolean;
  /** When a live LSP is purged, or a purge forgotten. */
  readonly expiresAt: Instant;
}

export function lifetimeOf(lsp: StoredLsp, now: Instant): number {
  return lsp.purged ? 0 : Math.max(1, Math.floor((lsp.expiresAt - now) / 1000));
}

export function entryOf(lsp: StoredLsp, now: Instant): LspEntry {
  return { lspId: lsp.lspId, sequence: lsp.sequence, checksum: lsp.checksum, lifetime: lifetimeOf(lsp, now) };
}

/** RFC 1142 §7.3.16: above zero if the neighbor's copy is newer than ours, below if it is older. */
export function compare(theirs: LspEntry, ours: StoredLsp): number {
  if (theirs.sequence !== ours.sequence) return theirs.sequence - ours.sequence;
  if (theirs.lifetime === 0 || ours.purged) return Number(theirs.lifetime === 0) - Number(ours.purged);
  // RFC 3719 §10: any rule will do that all apply. The copies meet their originator, which issues a newer one.
  return theirs.checksum - ours.checksum;
}

/** Whether two versions of an LSP say the same, as they do after a refresh. */
export function sameContent(a: StoredLsp | undefined, b: StoredLsp | undefined): boolean {
  if (!a || a.purged || !b || b.purged) return (!a || a.purged) === (!b || b.purged);
  return a.overload === b.overload && unsignedBody(a.bytes).equals(unsignedBody(b.bytes));
}

/** The link-state database: the newest known copy of each LSP. */
export class Database {
  private readonly lsps = new Map<LspId, StoredLsp>();
  /** In order, so that a CSNP's range is found without a pass over all. */
  private readonly ids: LspId[] = [];
  private bytes = 0;
  private serviceBytes = 0;

  get size(): number {
    return this.lsps.size;
  }

  get(lspId: LspId): StoredLsp | undefined {
    return this.lsps.get(lspId);
  }

  values(): IterableIterator<StoredLsp> {
    return this.lsps.values();
  }

  /** Both ends of the range are included. */
  sorted(first: LspId = FIRST_LSP_ID, last: LspId = LAST_LSP_ID): StoredLsp[] {
    const end = this.placeOf(last) + Number(this.lsps.has(last));
    return this.ids.slice(this.placeOf(first), end).map((lspId) => this.lsps.get(lspId)!);
  }

  /** There is always room for a version that takes no more than the one it replaces. */
  hasRoomFor(lspId: LspId, bytes: Buffer = NO_BYTES): boolean {
    if (this.size >= DATABASE_LIMIT.lsps && !this.lsps.has(lspId)) return false;
    const former = this.lsps.get(lspId)?.bytes ?? NO_BYTES;
    const fits = (kind: 'bytes' | 'serviceBytes', growth: number): boolean =>
      growth <= 0 || this[kind] + growth <= DATABASE_LIMIT[kind];
    return (
      fits('bytes', bytes.length - former.length) &&
      fits('serviceBytes', serviceBytesIn(bytes) - serviceBytesIn(former))
    );
  }

  put(lsp: Lsp, expiresAt: Instant): StoredLsp {
    // Not from the shared pool of small buffers, where one long-lived LSP would pin eight kilobytes.
    const bytes = Buffer.allocUnsafeSlow(lsp.bytes.length);
    bytes.set(lsp.bytes);
    const { lspId, sequence, checksum, overload } = lsp;
    const stored = { lspId, sequence, checksum, overload, bytes, purged: lsp.lifetime === 0, expiresAt };
    const former = this.lsps.get(lspId);
    if (former === undefined) this.ids.splice(this.placeOf(lspId), 0, lspId);
    else this.count(former, -1);
    this.count(stored, 1);
    this.lsps.set(lspId, stored);
    return stored;
  }

  delete(lspId: LspId): void {
    const former = this.lsps.get(lspId);
    if (former === undefined) return;
    this.count(former, -1);
    this.ids.splice(this.placeOf(lspId), 1);
    this.lsps.delete(lspId);
  }

  private count({ bytes }: StoredLsp, sign: 1 | -1): void {
    this.bytes += sign * bytes.length;
    this.serviceBytes += sign * serviceBytesIn(bytes);
  }

  /** How many IDs come before this one. */
  private placeOf(lspId: LspId): number {
    let [low, high] = [0, this.ids.length];
    while (low < high) {
      const middle = (low + high) >> 1;
      if (this.ids[middle] < lspId) low = middle + 1;
      else high = middle;
    }
    return low;
  }
}
