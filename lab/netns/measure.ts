/** What the demo finds out about a lab: where frames go, and for how long they stop. */
import { spawn } from 'node:child_process';
import { createInterface } from 'node:readline';
import { setTimeout as sleep } from 'node:timers/promises';
import type { FdbRowShape } from '../../bridge/tables/shapes.ts';
import { endpointText } from '../ends.ts';
import type { LinkEnd } from '../topology.ts';
import type { Lab } from './lab.ts';
import { TOOL_PATH } from './processes.ts';

/** Follows the bridges' own unicast rows, and returns the port by which a frame leaves each bridge on the way. */
export async function walkPath(lab: Lab, from: string, to: string, vid: number): Promise<LinkEnd[]> {
  const hops: LinkEnd[] = [];
  for (let node = from; node !== to;) {
    if (hops.some((hop) => hop.node === node)) throw new Error(`The path from ${from} to ${to} loops at ${node}.`);
    const rows = await lab.show<FdbRowShape[]>(node, 'fdb');
    const port = rows.find((row) => row.vid === vid && row.address === lab.node(to).systemId)?.out[0];
    if (port === undefined) throw new Error(`${node} has no row that leads to ${to} on B-VID ${vid}.`);
    hops.push({ node, port });
    const [near, far] = lab.link(endpointText({ node, port })).ends;
    node = near.node === node ? far.node : near.node;
  }
  return hops;
}

export interface Reply {
  /** Milliseconds since the epoch. */
  readonly at: number;
  readonly sequence: number;
  readonly roundTripMs: number;
}

export const PING_INTERVAL_MS = 2;
const PING_PATIENCE_MS = 15_000;

/** A stream of full-size pings that may not be fragmented. */
export class Pinger {
  readonly replies: Reply[] = [];
  private readonly child;
  private ended = false;
  private errors = '';

  constructor(lab: Lab, host: string, address: string) {
    const ping = ['ping', '-nD', '-M', 'do', '-s', '1472', '-i', `${PING_INTERVAL_MS / 1000}`, '-c', '30000', address];
    const [program, ...args] = lab.inside(host, ping);
    this.child = spawn(program, args, { env: { PATH: TOOL_PATH }, stdio: ['ignore', 'pipe', 'pipe'] });
    this.child.stderr.on('data', (chunk) => (this.errors += chunk));
    this.child.on('error', (error) => (this.errors += error.message)).on('close', () => (this.ended = true));
    createInterface(this.child.stdout).on('line', (line) => {
      const [, at, sequence, time] = /^\[([\d.]+)\].* icmp_seq=(\d+) .*time=([\d.]+) ms$/.exec(line) ?? [];
      if (at) this.replies.push({ at: Number(at) * 1000, sequence: Number(sequence), roundTripMs: Number(time) });
    });
  }

  /** Waits for this many replies that arrive from now on. */
  async next(count: number, signal: AbortSignal): Promise<Reply[]> {
    const start = Date.now();
    for (;;) {
      await sleep(20);
      signal.throwIfAborted();
      const fresh = this.replies.filter((reply) => reply.at > start);
      if (fresh.length >= count) return fresh.slice(0, count);
      if (this.ended) throw new Error(`ping stopped: ${this.errors.trim()}`);
      if (Date.now() > start + PING_PATIENCE_MS) throw new Error(`Only ${fresh.length} of ${count} pings came back.`);
    }
  }

  stop(): void {
    this.child.kill();
  }
}

/** The longest silence in a run of replies, and how many are missing from it. */
export function outage(replies: readonly Reply[]): { silenceMs: number; lost: number } {
  const silences = replies.slice(1).map((reply, index) => reply.at - replies[index].at);
  const sequences = new Set(replies.map((reply) => reply.sequence));
  const sent = Math.max(...sequences) - Math.min(...sequences) + 1;
  return { silenceMs: Math.max(...silences), lost: sent - sequences.size };
}
