/** The locks and paths of mode `fastpath`. They can be long, and are made a little at a time. */
import { span } from '../../../bridge/tables/format.ts';
import { sorted, type Rows } from '../../../bridge/tables/rows.ts';
import { listTable } from '../../../bridge/tables/table.ts';
import { wholeSeconds } from '../../../bridge/tables/time.ts';
import { joinMac, type SplitMac } from '../../../forwarding/address-table.ts';
import type { PathEnd } from '../../../forwarding/kernel-offload.ts';
import type { Instant } from '../../../forwarding/time.ts';
import type { Fastpath } from '../fastpath.ts';
import type { HostPathRelay } from '../relays/host-paths.ts';
import type { Path } from '../relays/path-table.ts';
import { HostPathRow, LockRow } from './shapes.ts';

const byAddress = (a: SplitMac, b: SplitMac): number => a.high - b.high || (a.low >>> 0) - (b.low >>> 0);
const lowerEnd = ({ a, b }: Path): PathEnd => (byAddress(a, b) < 0 ? a : b);
const byEnds = (a: Path, b: Path): number =>
  byAddress(lowerEnd(a), lowerEnd(b)) || byAddress(a.opposite(lowerEnd(a)), b.opposite(lowerEnd(b)));

const relaysOf = ({ hostPaths }: Fastpath): HostPathRelay[] =>
  hostPaths.finders.map(({ relay }) => relay).sort((a, b) => a.vid - b.vid);

function* lockRows(fastpath: Fastpath, now: Instant): Rows<LockRow> {
  for (const { vid, locks } of relaysOf(fastpath)) {
    for (const { high, low, port, seenAt } of yield* sorted(locks.all(now), byAddress)) {
      const leftMs = Math.ceil(Math.min(seenAt, now) + locks.lifetime - now);
      yield { vid, address: joinMac(high, low), port: port.name, leftMs };
    }
  }
}

function* hostPathRows(fastpath: Fastpath, now: Instant): Rows<HostPathRow> {
  for (const { vid, paths } of relaysOf(fastpath)) {
    for (const path of yield* sorted(paths.all(now), byEnds)) {
      const { broken, request, since, usedAt } = paths.refresh(path);
      const host = lowerEnd(path);
      const peer = path.opposite(host);
      const portOf = ({ side }: PathEnd): string | null => (broken ? null : (side?.name ?? null));
      yield {
        vid,
        address: joinMac(host.high, host.low),
        port: portOf(host),
        peerAddress: joinMac(peer.high, peer.low),
        peerPort: portOf(peer),
        state: broken ? 'broken' : 'confirmed',
        setUpBy: broken ? null : (request?.origin ?? null),
        since: wholeSeconds(now - since),
        idle: broken ? null : wholeSeconds(now - usedAt),
      };
    }
  }
}

export const locksTable = listTable({
  name: 'locks',
  row: LockRow,
  read: lockRows,
  empty: 'No host is locked to a port.',
  columns: {
    VID: (row) => row.vid,
    address: (row) => row.address,
    port: (row) => row.port,
    'ms left': (row) => row.leftMs,
  },
});

export const hostPathsTable = listTable({
  name: 'host-paths',
  row: HostPathRow,
  read: hostPathRows,
  empty: 'No path between two hosts passes here.',
  columns: {
    VID: (row) => row.vid,
    host: (row) => row.address,
    by: (row) => (row.state === 'broken' ? null : (row.port ?? '(local)')),
    peer: (row) => row.peerAddress,
    'peer by': (row) => (row.state === 'broken' ? null : (row.peerPort ?? '(local)')),
    state: (row) => row.state,
    for: (row) => span(row.since),
    idle: (row) => (row.idle === null ? null : span(row.idle)),
    'set up by': (row) => (row.state === 'broken' ? null : (row.setUpBy ?? 'the hosts')),
  },
});
