import { listSome } from '../codec/text.ts';

/** What a change of configuration may take down, as far as this bridge can tell before it is made. */
export interface Outage {
  /** What would happen, as a clause with no full stop. */
  readonly cause: string;
  /** By name, those that are known to stop between some of their members, here or elsewhere. */
  readonly services?: readonly string[];
  /** The VLANs on which any service may stop, because this bridge cannot see which of them depend on it. */
  readonly vids?: readonly number[];
}

const MOST_NAMED = 10;

function listOf(noun: string, names: readonly (string | number)[]): string {
  return `${noun}${names.length > 1 ? 's' : ''} ${listSome(names, MOST_NAMED)}`;
}

export function describeOutage({ cause, services = [], vids = [] }: Outage): string {
  const effects = [
    ...(services.length > 0 ? [`takes down ${listOf('service', services)}`] : []),
    ...(vids.length > 0 ? [`may take down any service on ${listOf('VID', vids)}`] : []),
  ];
  return `This ${effects.join(', and ')}: ${cause}.`;
}
