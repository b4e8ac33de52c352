/** An action, such as a flush, leaves nothing to read back. So a GET at its path tells of the last one. */
import type { FastifyInstance, FastifyReply, FastifyRequest, RouteOptions } from 'fastify';
import { z } from 'zod';

declare module 'fastify' {
  interface FastifyContextConfig {
    /** For a POST that is an action: who may read its last result. */
    lastResult?: 'read' | 'write';
  }
  interface FastifyInstance {
    /** By path. */
    lastResults: Map<string, LastResult>;
  }
}

export interface LastResult<Answer = unknown> {
  readonly time: string;
  readonly request: unknown;
  readonly answer: Answer | null;
  readonly error: string | null;
}

const shapeOf = (answer: z.ZodType): z.ZodType =>
  z.object({
    last: z
      .object({
        time: z.string().describe('When it was asked for'),
        request: z.record(z.string(), z.unknown()).describe('Its body, which can be posted again'),
        answer: answer.nullable(),
        error: z.string().nullable().describe('Why it was refused, if it was'),
      })
      .nullable()
      .describe('Null if there has been none since the bridge started'),
  });

/** Serves the routes that are added after it. */
export function addLastResults(api: FastifyInstance): void {
  const results = new Map<string, LastResult>();
  api.decorate('lastResults', results);
  api.addHook('onRoute', function (route: RouteOptions) {
    const { url, handler, schema, config } = route;
    if (config?.lastResult === undefined) return;
    route.handler = async function (request: FastifyRequest, reply: FastifyReply): Promise<unknown> {
      const asked = { time: new Date().toISOString(), request: request.body ?? {} };
      try {
        const answer: unknown = await handler.call(this, request, reply);
        results.set(url, { ...asked, answer, error: null });
        return answer;
      } catch (error) {
        results.set(url, { ...asked, answer: null, error: (error as Error).message });
        throw error;
      }
    };
    const response = { 200: shapeOf((schema!.response as { 200: z.ZodType })[200]) };
    this.get(
      url,
      {
        schema: { summary: 'The last POST to this path, and its outcome', tags: schema!.tags, response },
        config: config.lastResult === 'write' ? { access: 'write' } : {},
      },
      () => ({ last: results.get(url) ?? null }),
    );
  });
}
