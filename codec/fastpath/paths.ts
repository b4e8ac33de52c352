/**
 * The messages by which bridges find and mend the path of a pair of hosts.
 * docs/reference/frames.md has them byte by byte.
 */
import { MessageCodec, messageKind, type MessageOf } from '../own-frames.ts';
import { macAddress, paddedFlag, text, uint, type Struct } from '../schema.ts';

/** With the headers, a search stays under 1280 bytes. */
export const BYTES_PER_PART = 1200;
export const MOST_SEARCH_PARTS = 16;

/** The addresses are those of the frame that had no way on. */
const pair = { vid: uint(12, { reservedBefore: 4 }), sourceHost: macAddress, destinationHost: macAddress };
export type Pair = Struct<typeof pair>;

/** The bridge that asks, and a number that it does not use twice. */
const request = { ...pair, origin: macAddress, number: uint(32) };

const Request = messageKind(17, 'path-request', {
  ...request,
  /** The origin lies along the path, and is not the source's bridge. */
  midway: paddedFlag({ reservedBefore: 7 }),
});

const Reply = messageKind(18, 'path-reply', request);
const Reject = messageKind(19, 'path-reject', pair);

/** Takes a waiting frame to the customer ports of every bridge, so that a host that nobody knows may answer. */
const Search = messageKind(20, 'path-search', {
  ...request,
  /** The top four bits of a VLAN tag. */
  priority: uint(4, { reservedAfter: 4 }),
  part: uint(8),
  parts: uint(8),
  content: text('hex'),
});

export const pathsCodec = new MessageCodec([Request, Reply, Reject, Search]);

export type PathRequest = MessageOf<typeof Request>;
export type PathReply = MessageOf<typeof Reply>;
export type PathReject = MessageOf<typeof Reject>;
export type PathSearch = MessageOf<typeof Search>;
export type PathMessage = PathRequest | PathReply | PathReject | PathSearch;
