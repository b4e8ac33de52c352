/** The search for the longest frame that a path carries, and for the link that carries no longer one. */
import type { Instant } from '../../forwarding/time.ts';
import { aim, largestBy } from './aim.ts';
import type { Branch, Echo, MaintenanceEndPoint, Probe } from './maintenance-point.ts';
import { hopsOf } from './probes.ts';
import { SHORTEST_PROBE, type Hop, type PathSizeResult, type PingRequest } from './shapes.ts';

/** Most tries of a search are lost, so each waits only for some round trips, and at least this long. */
const [PATIENCE, LEAST_WAIT] = [10, 100];
/** A frame that was lost by chance makes the search end too low, which its last try shows. It then goes on from there. */
const MOST_ROUNDS = 3;

/** Sends one probe, and resumes the search when that has ended. */
type Step = (now: Instant, resume: (now: Instant) => void) => void;
type Search<Result> = Generator<Step, Result, void>;
type Finding = Pick<PathSizeResult, 'largest' | 'link'>;

function* echoOf(point: MaintenanceEndPoint, probe: Probe, size: number): Search<Echo | undefined> {
  let heard: Echo | undefined;
  yield (now, resume) =>
    point.ping(probe, size, now, (echo, at) => {
      heard = echo;
      resume(at);
    });
  return heard;
}

function* hopsAlong(point: MaintenanceEndPoint, probe: Probe, size?: number): Search<Hop[]> {
  let heard: Branch[] = [];
  yield (now, resume) =>
    point.linktrace({ ...probe, size }, now, (branches, at) => {
      heard = branches;
      resume(at);
    });
  return hopsOf(point.core, heard[0]);
}

/** How many of the hops a frame of this size gets to and back from. Undefined if that cannot be told. */
function* hopsPassed(point: MaintenanceEndPoint, probe: Probe, hops: Hop[], size: number): Search<number | undefined> {
  if (probe.treeVid !== undefined) return (yield* hopsAlong(point, probe, size)).at(-1)?.hop ?? 0;
  // Static rows to a bridge on the way, and those back from it, need not follow this path.
  if (point.core.forwarder.isStatic(probe.vid)) return undefined;
  // Each part of a shortest path is the path between its ends, and any bridge answers a loopback message.
  for (const [passed, { systemId: target }] of hops.entries()) {
    if (yield* echoOf(point, { ...probe, target }, size)) continue;
    return (yield* echoOf(point, { ...probe, target }, SHORTEST_PROBE)) && passed;
  }
  return undefined;
}

function* narrowLink(point: MaintenanceEndPoint, probe: Probe, size: number): Search<Finding['link']> {
  const [port] = probe.ports;
  const hops = yield* hopsAlong(point, probe);
  if (hops.some(({ hop }, index) => hop !== index + 1)) return null;
  const passed = size > largestBy(point.core, probe, port) ? 0 : yield* hopsPassed(point, probe, hops, size);
  if (passed === undefined || passed >= hops.length) return null;
  const { name, systemId } = point.core.config;
  const [near, far] = [passed === 0 ? { name, systemId, out: port.name } : hops[passed - 1], hops[passed]];
  return {
    from: { name: near.name, systemId: near.systemId, port: near.out },
    to: { name: far.name, systemId: far.systemId, port: far.in },
  };
}

function* search(point: MaintenanceEndPoint, probe: Probe, size: number): Search<Finding> {
  let echo = yield* echoOf(point, probe, SHORTEST_PROBE);
  if (echo === undefined) return { largest: null, link: null };
  const hasty = { ...probe, timeout: Math.min(probe.timeout, Math.max(LEAST_WAIT, PATIENCE * echo.roundTrip)) };
  const most = Math.min(size, Math.max(...probe.ports.map((port) => largestBy(point.core, probe, port))));
  let largest = SHORTEST_PROBE;
  for (let round = 0; round < MOST_ROUNDS && largest < most; round++) {
    for (let lost = most + 1; lost - largest > 1;) {
      const tried = (largest + lost) >> 1;
      const answer = yield* echoOf(point, hasty, tried);
      if (answer) [largest, echo] = [tried, answer];
      else lost = tried;
    }
    if (largest === most || !(yield* echoOf(point, probe, largest + 1))) {
      const link = largest < size ? yield* narrowLink(point, { ...probe, ports: [echo.port] }, largest + 1) : null;
      return { largest, link };
    }
    largest++;
  }
  return { largest, link: null };
}

export function pathSize(
  point: MaintenanceEndPoint,
  request: PingRequest,
  began: Instant,
  done: (result: PathSizeResult) => void,
): void {
  const [target, probe] = aim(point, request);
  const { size } = request;
  const steps = search(point, probe, size);
  const resume = (now: Instant): void => {
    const next = steps.next();
    if (next.done) done({ ...target, size, ...next.value });
    else next.value(now, resume);
  };
  resume(began);
}
