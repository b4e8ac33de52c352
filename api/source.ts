import type { IncomingMessage, Server, ServerResponse } from 'node:http';
import type { FastifyBaseLogger, FastifyInstance } from 'fastify';
import type { ZodTypeProvider } from 'fastify-type-provider-zod';
import type { Bridge } from '../bridge/bridge.ts';
import type { ConfigManager } from '../daemon/runtime/config-manager.ts';
import type { TableReaders } from '../daemon/tables.ts';
import type { Instant } from '../forwarding/time.ts';
import type { MetricsSource } from './metrics-families.ts';

/** All that the API needs from a bridge. */
export interface ApiSource {
  readonly tables: TableReaders;
  readonly configManager: Pick<ConfigManager, 'document' | 'edit' | 'reload' | 'flush'>;
  readonly metrics: MetricsSource;
  /** Does something to the bridge, and sends whatever that gives rise to. */
  act<Result>(action: (bridge: Bridge, now: Instant) => Result): Result;
  /** Whether the bridge has started, and is not shutting down. */
  ready(): boolean;
  /** Moves whenever an adjacency, the database or the FDB changes. */
  changedAt(): number;
}

/** A route's zod schemas give its validation, its handler's types and its part of the OpenAPI document. */
export type Api = FastifyInstance<Server, IncomingMessage, ServerResponse, FastifyBaseLogger, ZodTypeProvider>;
