/** The bridge refuses a change in the terms of the request's body. These put that in the terms of the command line. */
import { isRecord } from '../bridge/config/faults.ts';
import { camelCase } from '../bridge/config/fields.ts';

/** An optional item, as in `service 1000, port eth3: `, and then the path of a key. */
const PLACE = /^((?:service|port) [^:]*: )?([a-z][\w.-]*): /gm;

export function inTypedWords(refusal: string, options: object, body: unknown): string {
  const typed = new Map(Object.entries(options));
  return refusal.replace(PLACE, (whole, item: string | undefined = '', path: string) => {
    const steps = path.split('.');
    const port: unknown = steps[0] === 'ports' && isRecord(body) && [body.ports].flat()[Number(steps[1])];
    if (isRecord(port)) return `port ${String(port.interface)}: `;
    const key = flagOf(steps, typed);
    const value: unknown = typed.get(camelCase(key));
    return value === undefined ? whole : `${item}--${value === false ? 'no-' : ''}${key}: `;
  });
}

function flagOf(steps: readonly string[], typed: ReadonlyMap<string, unknown>): string {
  const last = steps[steps.length - 1];
  if (steps[0] === 'groups') return 'group';
  return last === 'etree' && typed.has('leafIsid') ? 'leaf-isid' : last;
}
