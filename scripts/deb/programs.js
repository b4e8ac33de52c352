import { execFileSync } from 'node:child_process';

/** Returns what a program prints. It must succeed. */
export const output = (program, args, options = {}) =>
  execFileSync(program, args, { encoding: 'utf8', stdio: 'pipe', ...options });
