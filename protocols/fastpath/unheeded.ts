/** What neighbors send that this bridge's settings make it ignore, for as long as they go on sending it. */
import type { Problem } from '../../bridge/problem.ts';
import type { Port } from '../../forwarding/port.ts';
import type { Instant } from '../../forwarding/time.ts';

export class Unheeded {
  /** The latest for each port, which bounds it. */
  private readonly heard = new Map<Port, { readonly problem: Problem; readonly until: Instant }>();

  hear(port: Port, problem: Problem, until: Instant): void {
    this.heard.set(port, { problem: { ...problem, port }, until });
  }

  /** Our settings have changed. What is still ignored will come again. */
  clear(): void {
    this.heard.clear();
  }

  problems(now: Instant): Problem[] {
    return [...this.heard].flatMap(([port, { problem, until }]) => (port.up && now < until ? problem : []));
  }
}
