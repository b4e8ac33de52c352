import type { FastifyInstance } from 'fastify';
import type { MetricsSource } from './metrics-families.ts';

export const METRICS_TYPE = 'text/plain; version=0.0.4; charset=utf-8';

/** `GET /metrics`. A bridge that nobody scrapes never loads prom-client, and saves its memory. */
export async function metrics(api: FastifyInstance, { source }: { source: MetricsSource }): Promise<void> {
  // Requests that overlap share one reading, so that many scrapers cost the frames no more than one does.
  let reading: Promise<Buffer> | undefined;
  api.get('/metrics', { schema: { summary: 'Metrics, in the text format of Prometheus' } }, async (_request, reply) => {
    reading ??= import('./metrics-scrape.ts').then(({ scrape }) => scrape(source)).finally(() => (reading = undefined));
    const text = await reading;
    return reply.type(METRICS_TYPE).send(text);
  });
}
