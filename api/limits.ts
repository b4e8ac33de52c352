/** How much clients may ask of the API, which shares its thread and its memory with forwarding. */
import type { ServerOptions } from 'node:http';
import { seconds } from '../forwarding/time.ts';

export const MOST_BODY_BYTES = 64 * 1024;
export const MOST_CONNECTIONS = { socket: 256, tcp: 128 };
/** From one client, in a second. */
export const MOST_REQUESTS = 500;
/** The same for TLS handshakes, each of which costs the forwarding thread a signature. */
export const MOST_HANDSHAKES = 100;
export const HANDSHAKE_TIMEOUT = seconds(10);
/** Answers on one listener that are being made, or that their clients have yet to take. Each may hold a whole table. */
export const MOST_ANSWERS = 32;
export const MOST_STREAMS = 32;
/** A client that has stopped reading is given up after this long. */
export const STALL_TIMEOUT = seconds(60);

export const HTTP_LIMITS = {
  maxHeaderSize: 16 * 1024,
  headersTimeout: seconds(10),
  requestTimeout: seconds(10),
  connectionsCheckingInterval: seconds(2),
} satisfies ServerOptions;
