import { createRequire } from 'node:module';

/** An import would have Node search all nine megabytes for the names that they export. */
export const ts = createRequire(import.meta.url)('typescript');
