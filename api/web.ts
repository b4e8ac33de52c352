/** Serves the web page, which scripts/build-web.js makes from api/web/. No file is read until a browser asks. */
import { readFile } from 'node:fs/promises';
import type { FastifyInstance } from 'fastify';

/** Tests run this file where it lies, and the daemon runs it from dist/. */
const BUILT = new URL(import.meta.url.endsWith('.ts') ? '../dist/web/' : '../web/', import.meta.url);

const FILES = [
  { route: '/', file: 'index.html', type: 'text/html' },
  { route: '/web/page.css', file: 'page.css', type: 'text/css' },
  { route: '/web/icon.svg', file: 'icon.svg', type: 'image/svg+xml' },
];

/** Neighbors choose their own names. With trusted types and no policy, the browser refuses to parse any as markup. */
const POLICY = [
  "default-src 'none'",
  "script-src 'self'",
  "style-src 'self'",
  "img-src 'self'",
  "connect-src 'self'",
  "base-uri 'none'",
  "form-action 'none'",
  "frame-ancestors 'none'",
  "require-trusted-types-for 'script'",
  "trusted-types 'none'",
].join('; ');

/** A bridge's page and a lab's differ only in their script. */
export async function webPage(api: FastifyInstance, { script = 'main.js' }: { script?: string }): Promise<void> {
  for (const { route, file, type } of [...FILES, { route: '/web/main.js', file: script, type: 'text/javascript' }]) {
    api.get(route, { schema: { hide: true } }, async (_request, reply) => {
      const content = await readFile(new URL(file, BUILT)).catch((cause) => {
        throw new Error(`The web page's ${file} cannot be read. In a checkout, run "npm run build".`, { cause });
      });
      return reply
        .type(`${type}; charset=utf-8`)
        .header('content-security-policy', POLICY)
        .header('x-content-type-options', 'nosniff')
        .header('referrer-policy', 'no-referrer')
        .header('cache-control', 'no-cache')
        .send(content);
    });
  }
}
