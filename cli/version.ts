import { createRequire } from 'node:module';

/** The command reference is made from the sources, which lie one level above the compiled files. */
const PACKAGE = import.meta.url.endsWith('.ts') ? '../package.json' : '../../package.json';

export const VERSION: string = (createRequire(import.meta.url)(PACKAGE) as { version: string }).version;
