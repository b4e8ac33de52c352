import type { Core } from '../../bridge/core.ts';
import type { Protocol } from '../../bridge/protocol.ts';
import { TokenBucket } from '../../forwarding/token-bucket.ts';
import {
  Cfm,
  decodeCfm,
  linktraceAddress,
  LOOPBACK_OVERHEAD,
  loopbackAddress,
  Opcode,
  padded,
  type CfmMessage,
  type CfmPdu,
} from '../../codec/cfm.ts';
import { DecodeError } from '../../codec/errors.ts';
import { EtherType } from '../../codec/ethernet.ts';
import type { Frame } from '../../codec/frame.ts';
import { readMac, type Mac } from '../../codec/mac.ts';
import { Pbb } from '../../codec/pbb.ts';
import { isOnControlIsid } from '../../forwarding/backbone/default-tree.ts';
import { followsTrees } from '../../forwarding/backbone/relay.ts';
import { LiveContext, type ForwardingContext } from '../../forwarding/context.ts';
import type { Port } from '../../forwarding/port.ts';
import type { Duration, Instant } from '../../forwarding/time.ts';
import { Responder, TreeCfm } from './responder.ts';
import { TreeResponder } from './tree-responder.ts';

/** Requests answered in a second, and in a burst. */
export const ANSWER_RATE = 200;
const ANSWERS = { perSecond: ANSWER_RATE, burst: ANSWER_RATE };
export const MOST_SESSIONS = 32;
/** Answers kept while it is not known who should answer. */
const MOST_ECHOES = 10_000;
const FIRST_TTL = 255;
/** Offsets in a CFM message. */
const [OPCODE, TRANSACTION] = [Cfm.opcode - Cfm.pdu, Cfm.transaction - Cfm.pdu];

export interface Probe {
  readonly target: Mac;
  readonly vid: number;
  /** In a VLAN of source trees, the VID of ours. */
  readonly treeVid?: number;
  /** One message leaves by each. */
  readonly ports: readonly Port[];
  readonly level: number;
  readonly timeout: Duration;
}

export interface Answer<Type extends 'lbr' | 'ltr'> {
  readonly message: CfmMessage<Type>;
  readonly from: Mac;
  readonly roundTrip: Duration;
}

/** What came back for the linktrace message that left by one port. */
export interface Branch {
  readonly port: Port;
  /** By hop, from 1. */
  readonly answers: Map<number, Answer<'ltr'>>;
}

export interface Echo {
  readonly port: Port;
  readonly roundTrip: Duration;
}

/** Those who should answer a loopback to all. Undefined while that is not known; after that it does not change. */
export type Roll = () => ReadonlySet<Mac> | undefined;

const pattern = (length: number): string => Buffer.from(Array.from({ length }, (_, index) => index)).toString('hex');

type Listener = (message: CfmMessage, from: Mac, now: Instant) => void;

/** A bridge's maintenance point on every B-VID and source tree: it sends loopback and linktrace messages, and answers them. */
export class MaintenanceEndPoint implements Protocol {
  readonly trees: TreeResponder;
  private readonly responder: Responder;
  private readonly context: LiveContext;
  /** By transaction. */
  private readonly listeners = new Map<number, Listener>();
  private sessions = 0;
  private transaction: number | undefined;
  private readonly answerBucket = new TokenBucket();

  constructor(readonly core: Core) {
    this.responder = new Responder(core, core.forwarder);
    this.trees = new TreeResponder(core);
    this.context = new LiveContext(core.host);
  }

  /** No further probe may begin until one has ended. */
  get busy(): boolean {
    return this.sessions >= MOST_SESSIONS;
  }

  maintain(vid: number, frame: Frame, context: ForwardingContext): void {
    if (followsTrees(this.core.forwarder.relays.get(vid))) return this.receiveOnSourceTree(vid, frame, context);
    if (isOnControlIsid(frame)) return this.receiveOnTree(frame, context);
    const message = this.admit(frame, Cfm.pdu, context);
    if (message === undefined) return;
    const isGroup = (frame.u8(Pbb.destination) & 1) === 1;
    if (message.type === 'ltm') this.responder.linktrace(vid, message, frame, context);
    else if (message.type === 'lbm') this.responder.loopback(vid, frame, context);
    else if (isGroup || 'opcode' in message) context.drop('cfm-unexpected');
    else this.hear(message, frame, context.now);
  }

  private receiveOnSourceTree(vid: number, frame: Frame, context: ForwardingContext): void {
    const message = this.trees.relay(vid, frame, context) ? this.admit(frame, Cfm.pdu, context) : undefined;
    if (message === undefined) return;
    if (message.type === 'ltm') this.trees.linktrace(vid, message, frame, context);
    else if (message.type === 'lbm') this.trees.loopback(vid, frame, context);
    else if ('opcode' in message) context.drop('cfm-unexpected');
    else this.hear(message, frame, context.now);
  }

  private receiveOnTree(frame: Frame, context: ForwardingContext): void {
    if (frame.u16(TreeCfm.type) !== EtherType.cfm) return context.drop('unknown-isid');
    if (frame.length < TreeCfm.pdu + TRANSACTION + 4) return context.drop('runt');
    const message = this.admit(frame, TreeCfm.pdu, context);
    if (message === undefined) return;
    const isGroup = (frame.u8(Pbb.destination) & 1) === 1;
    if (message.type === 'lbm' && isGroup) this.responder.loopbackOnTree(frame, context);
    else if (message.type === 'lbr' && !isGroup) this.hear(message, frame, context.now);
    else context.drop('cfm-unexpected');
  }

  /** Sends a loopback message of `size` bytes. `done` is called once: with the first true echo, or at the timeout. */
  ping(probe: Probe, size: number, now: Instant, done: (echo: Echo | undefined, now: Instant) => void): void {
    const { target, level } = probe;
    const data = pattern(size - LOOPBACK_OVERHEAD);
    let echo: Echo | undefined;
    this.begin(probe, now, {
      request: (transaction) => this.frame(probe, target, { type: 'lbm', level, transaction, data }),
      hear(port, message, from, roundTrip) {
        if (message.type === 'lbr' && from === target && message.data === data) echo = { port, roundTrip };
        return echo !== undefined;
      },
      end: (at) => done(echo, at),
    });
  }

  /** Sends a loopback message down our default tree or source tree. `done` is called once: when all have answered, or at the timeout. */
  pingAll(
    probe: Omit<Probe, 'target'>,
    roll: Roll,
    size: number,
    now: Instant,
    done: (echoes: ReadonlyMap<Mac, Echo>) => void,
  ): void {
    const { vid, treeVid, level } = probe;
    const data = pattern(size - LOOPBACK_OVERHEAD - (treeVid === undefined ? TreeCfm.pdu - Cfm.pdu : 0));
    const echoes = new Map<Mac, Echo>();
    this.begin(probe, now, {
      request: (transaction) => {
        const message = { type: 'lbm', level, transaction, data } as const;
        return treeVid === undefined
          ? this.responder.treeFrame(vid, message)
          : this.trees.frame(treeVid, loopbackAddress(level), message);
      },
      hear(port, message, from, roundTrip) {
        const expected = roll();
        const isTrue =
          message.type === 'lbr' && message.data === data && (expected?.has(from) ?? echoes.size < MOST_ECHOES);
        if (isTrue && !echoes.has(from)) echoes.set(from, { port, roundTrip });
        return expected !== undefined && echoes.size >= expected.size && [...expected].every((id) => echoes.has(id));
      },
      end: () => done(echoes),
    });
  }

  /** Sends a linktrace message, padded to any `size`. `done` is called once: when every hop has answered, or at the timeout. */
  linktrace(
    probe: Probe & { readonly size?: number },
    now: Instant,
    done: (branches: Branch[], now: Instant) => void,
  ): void {
    const { target, level, size = 0 } = probe;
    const origin = this.core.config.systemId;
    const branches: Branch[] = probe.ports.map((port) => ({ port, answers: new Map() }));
    this.begin(probe, now, {
      request: (transaction) =>
        this.frame(
          probe,
          linktraceAddress(level),
          padded(
            {
              type: 'ltm',
              level,
              transaction,
              fdbOnly: true,
              ttl: FIRST_TTL,
              origin,
              target,
              egressId: origin,
            },
            size,
          ),
        ),
      hear(port, message, from, roundTrip) {
        if (message.type !== 'ltr' || message.ttl === FIRST_TTL) return false;
        branches[probe.ports.indexOf(port)].answers.set(FIRST_TTL - message.ttl, { message, from, roundTrip });
        return branches.every(isComplete);
      },
      end: (at) => done(branches, at),
    });
  }

  /** Decodes the message at `at`, or drops the frame. */
  private admit(frame: Frame, at: number, context: ForwardingContext): CfmPdu | undefined {
    const opcode = frame.u8(at + OPCODE);
    const isRequest = opcode === Opcode.lbm || opcode === Opcode.ltm;
    // Both checks come before decoding, so that a flood costs little.
    if (isRequest && !this.answerBucket.take(ANSWERS, context.now)) return void context.drop('cfm-rate-limit');
    if (!isRequest && !this.listeners.has(frame.i32(at + TRANSACTION) >>> 0))
      return void context.drop('cfm-unexpected');
    try {
      return decodeCfm(frame.view().subarray(at));
    } catch (error) {
      if (error instanceof DecodeError) return void context.drop('bad-pdu');
      throw error;
    }
  }

  private hear(reply: CfmMessage, frame: Frame, now: Instant): void {
    this.listeners.get(reply.transaction)?.(reply, readMac(frame.bytes, frame.start + Pbb.source), now);
  }

  private frame({ vid, treeVid }: Probe, destination: Mac, message: CfmMessage): Frame {
    if (treeVid !== undefined) return this.trees.frame(treeVid, destination, message);
    return this.responder.frame(vid, this.core.config.systemId, destination, message);
  }

  private begin({ ports, timeout }: Omit<Probe, 'target'>, began: Instant, session: Session): void {
    if (this.busy) throw new RangeError(`${MOST_SESSIONS} probes are under way already.`);
    this.sessions++;
    const transactions = ports.map(() => this.nextTransaction());
    const end = (now: Instant): void => {
      timer.cancel();
      for (const transaction of transactions) this.listeners.delete(transaction);
      this.sessions--;
      session.end(now);
    };
    const timer = this.core.timers.create(end);
    timer.set(began + timeout);
    ports.forEach((port, index) => {
      this.listeners.set(transactions[index], (message, from, now) => {
        if (session.hear(port, message, from, now - began)) end(now);
      });
      // By the queue of data, and not that of control frames: the message is to share data's lot.
      this.context.port = port;
      this.context.send(port, session.request(transactions[index]));
    });
  }

  /** They start anywhere, so that a reply from before a restart matches nothing. */
  private nextTransaction(): number {
    this.transaction = ((this.transaction ?? this.core.host.random() * 2 ** 32) + 1) >>> 0;
    return this.transaction;
  }
}

interface Session {
  request(transaction: number): Frame;
  /** Takes a reply to the message that left by `port`. Returns whether that was the last one needed. */
  hear(port: Port, message: CfmMessage, from: Mac, roundTrip: Duration): boolean;
  end(now: Instant): void;
}

function isComplete({ answers }: Branch): boolean {
  let hop = 1;
  while (answers.get(hop)?.message.forwarded) hop++;
  return answers.has(hop);
}
