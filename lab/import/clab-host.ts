/** A host's addresses and gateways, from the commands that containerlab would run in it. */
import { isIPv6 } from 'node:net';
import type { Keys } from '../draft/draft.ts';
import { hostSchema } from '../topology-schema.ts';
import type { CableEnd } from './clab-links.ts';
import type { Notes } from './notes.ts';

/** The key that an `ip` command would set on `port`, and its value. `ip` takes any beginning of a word. */
function settingOf(command: string, port: string): [string, string] | undefined {
  const words = command.split(/\s+/).filter((word) => !/^(-[46]|sudo|nodad)$/.test(word));
  const [program, object = '?', verb = '?', ...rest] = words;
  const after = (word: string): string | undefined => rest.find((_, index) => rest[index - 1] === word);
  if (!/(^|\/)ip$/.test(program)) return undefined;
  const adds = 'add'.startsWith(verb) || 'replace'.startsWith(verb);
  const [address, via, mac] = [rest.find((word) => /\/\d+$/.test(word)), after('via'), after('address')];
  if ('address'.startsWith(object) && adds && address && after('dev') === port) {
    return [address.includes(':') ? 'ipv6' : 'ipv4', address];
  }
  const isDefault = ['default', '0.0.0.0/0', '::/0'].includes(rest[0]) && !rest.includes('table');
  if ('route'.startsWith(object) && adds && via && isDefault) return ['gateway', via];
  if ('link'.startsWith(object) && verb === 'set' && mac && rest.includes(port)) return ['mac', mac];
  return undefined;
}

/** A lab does these by itself, or has no need of them. */
const NEEDLESS = /^ip l\w* set (dev )?\S+ up$|^ip (-6 )?r\w* del\w* default$/;

/**
 * `end` is that of the host's first link. Other commands do not become the host's `exec`: they were written for a
 * container, and a lab's host has the machine's own files.
 */
export function hostKeysOf(name: string, exec: readonly string[], end: CableEnd | undefined, notes: Notes): Keys {
  const keys: Keys = {};
  const gateways: string[] = [];
  const accept = ([key, value]: [string, unknown]): boolean => {
    if (key in keys || !hostSchema.safeParse({ [key]: value }).success) return false;
    if (key !== 'gateway') keys[key] = value;
    else if (gateways.some((other) => isIPv6(other) === isIPv6(String(value)))) return false;
    else gateways.push(String(value));
    return true;
  };
  for (const entry of Object.entries(end?.addresses ?? {})) {
    if (!accept(entry)) notes.leaveOut('the addresses of ports', `${name}: ${entry[1]}`);
  }
  const scripts = exec.map((line) => line.trim().replace(/^(?:\S*\/)?(?:ba|a)?sh -c (["'])(.*)\1$/s, '$2'));
  for (const command of scripts.flatMap((script) => script.split(/&&|[;\n]/)).map((each) => each.trim())) {
    const setting = settingOf(command, end?.port ?? 'lo');
    if (command === '' || NEEDLESS.test(command) || (setting && accept(setting))) continue;
    notes.leaveOut('commands', `${name}: ${command}`);
  }
  const usable = gateways.filter((gateway) => (isIPv6(gateway) ? 'ipv6' : 'ipv4') in keys);
  for (const gateway of gateways) if (!usable.includes(gateway)) notes.leaveOut('gateways', `${name}: ${gateway}`);
  return usable.length > 0 ? { ...keys, gateway: usable } : keys;
}

/** `spbd lab export` gives a host's own commands to a shell, and only those. They were written for a lab, so they return. */
export function exportedHostKeysOf(
  name: string,
  exec: readonly string[],
  end: CableEnd | undefined,
  notes: Notes,
): Keys {
  const isOwn = (command: string): boolean => /^sh -c '.*'$/s.test(command);
  const keys = hostKeysOf(
    name,
    exec.filter((command) => !isOwn(command)),
    end,
    notes,
  );
  const own = exec
    .filter(isOwn)
    .map((command) => command.slice("sh -c '".length, -1).replaceAll(`'"'"'`, "'").replaceAll('$$', '$'));
  if (own.length === 0) return keys;
  notes.say('kept the "exec" of these hosts, which a lab will run on this machine', name);
  return { ...keys, exec: own };
}
