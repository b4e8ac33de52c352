import { setFlagsFromString } from 'node:v8';

/**
 * V8 spends on a function only once it has run often, and throws its bytecode away when it has long been idle. The
 * code of a failover runs seldom and must be quick, so from here on each function learns its types at its first call,
 * and keeps its code. One that is not in the code cache also becomes machine code at once. Meeting the neighbors then
 * rehearses most of a failover.
 *
 * This comes last in a start: code that runs only then is not worth the time and memory, and V8 refuses its cached
 * code once a flag has changed.
 */
export function keepCodeWarm(): void {
  for (const flag of ['--no-lazy-feedback-allocation', '--always-sparkplug', '--no-flush-bytecode'])
    setFlagsFromString(flag);
}
