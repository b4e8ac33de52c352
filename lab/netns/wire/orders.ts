/** What a `spbd lab` command asks of the wire process: a JSON list of orders, answered by nothing or by a complaint. */
import type { Impairment } from '../../impairment.ts';

export const READY = 'Taking orders.';

/** For the frames that one port sends. */
export interface Order {
  /** The interface that leads from the port's node to the wire process, which makes it if need be. */
  readonly detour: string;
  readonly namespaceFile: string;
  readonly impairment: Impairment;
}
