import { ZERO_MAC } from '../../../codec/mac.ts';
import { splitMac } from '../../../forwarding/address-table.ts';
import { keyOfVid } from '../../../forwarding/edge/service-id.ts';
import type { FdbEntry, ResolvedEntry } from '../../../forwarding/fdb-entry.ts';
import * as layout from '../../../forwarding/kernel/layouts.ts';
import type { Port } from '../../../forwarding/port.ts';
import type { CompleteMap, SharedMap } from './maps.ts';
import type { Parts } from './parts.ts';

const ANY_ADDRESS = splitMac(ZERO_MAC);

const keyOf = ({ vid, address }: FdbEntry): Buffer =>
  layout.addressKey(vid, address === null ? ANY_ADDRESS : splitMac(address));

/** The FDB in the kernel, with the indexes that source trees need. */
export class FdbMaps {
  private readonly entries: CompleteMap;
  private readonly roots: CompleteMap;
  /** By the tree's VID, as is `trees`. */
  private readonly branches: SharedMap<number>;
  /** By the entry's key. */
  private readonly ways: SharedMap<string>;
  private readonly trees = new Map<number, ResolvedEntry>();

  constructor(private readonly parts: Parts) {
    this.entries = parts.complete('entries');
    this.roots = parts.complete('roots');
    this.branches = parts.shared('branches');
    this.ways = parts.shared('ways');
  }

  put(resolved: ResolvedEntry): void {
    const { ports, lists } = this.parts;
    const { entry, root = ANY_ADDRESS } = resolved;
    const key = keyOf(entry);
    const value = layout.entry({
      out: lists.hold(
        key.toString('latin1'),
        resolved.floods.map((port) => layout.place(ports.of(port))),
      ),
      membership: entry.baseVid === undefined ? 0 : keyOfVid(entry.baseVid),
      root,
      in: ports.of(resolved.in),
      unicast: entry.kind === 'unicast',
      local: entry.local,
    });
    this.entries.set(key, value);
    if (entry.kind === 'unicast') this.setWays(key, resolved.takenFrom);
    if (entry.kind === 'spvid') this.setTree(entry.vid, resolved);
  }

  remove(entry: FdbEntry): void {
    const key = keyOf(entry);
    this.entries.delete(key);
    this.parts.lists.release(key.toString('latin1'));
    if (entry.kind === 'unicast') this.setWays(key);
    if (entry.kind === 'spvid') this.setTree(entry.vid, undefined);
  }

  private setWays(key: Buffer, takenFrom: readonly Port[] = []): void {
    this.ways.replace(
      key.toString('latin1'),
      takenFrom.map((port) => [layout.wayKey(key, this.parts.ports.of(port)), layout.word(1)]),
    );
  }

  private setTree(vid: number, tree: ResolvedEntry | undefined): void {
    const { ports, forwarder } = this.parts;
    const ways = tree?.toward ?? (tree?.out ?? []).map((port) => [ports.of(port), port] as const);
    this.branches.replace(
      vid,
      [...ways].map(([toward, port]) => [layout.pair(vid, toward), layout.word(ports.of(port))]),
    );
    // A root may have another tree by now, and the FDB knows which counts.
    for (const { entry, root } of [tree, this.trees.get(vid)].filter((each) => each !== undefined)) {
      const key = layout.addressKey(entry.baseVid!, root!);
      const current = forwarder.fdb.treeOf(entry.baseVid!, root!.high, root!.low);
      if (current === undefined) this.roots.delete(key);
      else this.roots.set(key, layout.pair(current.entry.vid, ports.of(current.in)));
    }
    if (tree === undefined) this.trees.delete(vid);
    else this.trees.set(vid, tree);
  }
}
