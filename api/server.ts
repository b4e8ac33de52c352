import Fastify from 'fastify';
import { validatorCompiler, type ZodTypeProvider } from 'fastify-type-provider-zod';
import { z } from 'zod';
import { addAdmission, limitConnections } from './admission.ts';
import { addChangeRoutes } from './changes.ts';
import { addClearRoutes } from './clear.ts';
import { answerError, answerNotFound, answerUnreadable } from './failures.ts';
import { addGuard } from './guard.ts';
import { addLastResults } from './last-results.ts';
import { HTTP_LIMITS, MOST_BODY_BYTES, MOST_CONNECTIONS } from './limits.ts';
import { metrics } from './metrics.ts';
import { addOpenApi } from './openapi.ts';
import type { Api, ApiSource } from './source.ts';
import { addEventStream } from './stream.ts';
import { addTableRoutes } from './tables.ts';
import { Token } from './token.ts';
import { webPage } from './web.ts';

const Health = z.object({ status: z.enum(['healthy', 'ready', 'not ready']) });

/** The routes of one bridge. Nothing listens until `serveOnSocket`; `close()` ends it all. */
export function createApi(source: ApiSource, token = new Token()): Api {
  const api = guardedApi(token);
  addOpenApi(api, blankApi);
  addLastResults(api);
  addTableRoutes(api, source);
  addChangeRoutes(api, source);
  addClearRoutes(api, source);
  addEventStream(api, source);
  api.get('/-/healthy', { schema: { summary: 'Whether the process answers', response: { 200: Health } } }, () => ({
    status: 'healthy' as const,
  }));
  api.get(
    '/-/ready',
    { schema: { summary: 'Whether the bridge is running', response: { 200: Health, 503: Health } } },
    (_request, reply) => {
      if (source.ready()) reply.send({ status: 'ready' });
      else reply.code(503).send({ status: 'not ready' });
    },
  );
  api.register(metrics, { source: source.metrics });
  api.register(webPage);
  return api;
}

/** A server with the limits, the guard and the form of refusals, and no route yet. */
export function guardedApi(token: Token): Api {
  const api = blankApi();
  limitConnections(api.server, MOST_CONNECTIONS.socket);
  // Any page may post plain text without asking first. JSON makes a browser ask, and nothing here says yes.
  api.removeContentTypeParser('text/plain');
  api.setErrorHandler(answerError).setNotFoundHandler(answerNotFound);
  addAdmission(api, token);
  addGuard(api, token);
  return api;
}

function blankApi(): Api {
  return Fastify({
    bodyLimit: MOST_BODY_BYTES,
    http: HTTP_LIMITS,
    requestTimeout: HTTP_LIMITS.requestTimeout,
    clientErrorHandler: answerUnreadable,
    forceCloseConnections: true,
    // An interface's name has up to 127 bytes, and each may be escaped.
    routerOptions: { maxParamLength: 3 * 127 },
    // Giving both compilers here keeps fastify from loading its own, which would only take up memory.
    schemaController: {
      compilersFactory: {
        buildValidator: (() => validatorCompiler) as never,
        // The compiler has checked the rows' types. Checking each row again would hold up forwarding.
        buildSerializer: () => () => (value: unknown) => JSON.stringify(value),
      },
    },
  }).withTypeProvider<ZodTypeProvider>();
}
