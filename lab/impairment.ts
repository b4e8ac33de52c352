/** How a link falls short of a perfect wire, and how each figure is written in a file and on the command line. */
import type { Duration } from '../forwarding/time.ts';

/** Each holds for either direction by itself. Zero means none, and for `rate`, no limit. */
export interface Impairment {
  readonly delay: Duration;
  /** Each frame is delayed by up to this much more, but overtakes none. */
  readonly jitter: Duration;
  /** The chance that a frame is lost, from 0 to 1. */
  readonly loss: number;
  /** In bits a second. */
  readonly rate: number;
}

export const UNIMPAIRED: Impairment = { delay: 0, jitter: 0, loss: 0, rate: 0 };

export const IMPAIRMENT_KEYS = Object.keys(UNIMPAIRED) as readonly (keyof Impairment)[];

export const timeToSend = (bytes: number, rate: number): Duration => (bytes * 8000) / rate;

/**
 * The queue before a link with a rate holds 50 ms of frames, or 16 KiB if that is more. Control frames may wait twice as
 * long, so that a link that is full of data keeps its adjacency.
 */
export const longestWait = (rate: number, isControl: boolean): Duration =>
  Math.max(50, timeToSend(16 << 10, rate)) * (isControl ? 2 : 1);

export interface Quantity {
  /** Completes "Give ...". */
  readonly wanted: string;
  read(text: string): number | undefined;
  format(value: number): string;
}

/** Without the dust of binary fractions. */
const tidy = (value: number): number => Number(value.toPrecision(12));

/** `units` go from the smallest up. A number other than 0 needs one, as tools differ on what a bare number counts. */
function quantity(what: string, units: Record<string, number>, least: number, most: number): Quantity {
  const sizes = Object.entries(units);
  const format = (value: number): string => {
    const [unit, size] = sizes.findLast(([, each]) => each <= value) ?? sizes[0];
    return value === 0 ? 'none' : `${tidy(value / size)}${unit}`;
  };
  const read = (text: string): number | undefined => {
    if (/^(none|0)$/i.test(text)) return 0;
    const [, digits, unit] = /^(\d+(?:\.\d+)?|\.\d+) ?(\D+)$/.exec(text.toLowerCase()) ?? [];
    const value = tidy(Number(digits) * (sizes.find(([name]) => name === unit)?.[1] ?? NaN));
    return value === 0 || (value >= least && value <= most) ? value : undefined;
  };
  return { wanted: `${what}, from ${format(least)} to ${format(most)}, or none`, read, format };
}

const TIME = quantity('a time with its unit, such as 20ms', { us: 0.001, ms: 1, s: 1000 }, 0.001, 10_000);

export const QUANTITIES: Readonly<Record<keyof Impairment, Quantity>> = {
  delay: TIME,
  jitter: TIME,
  loss: quantity('a share of the frames, such as 1%', { '%': 0.01 }, 0.000_001, 1),
  rate: quantity('a rate in kbit, mbit or gbit, such as 100mbit', { kbit: 1e3, mbit: 1e6, gbit: 1e9 }, 1e3, 1e11),
};

export const isImpaired = (link: Partial<Impairment>): boolean => IMPAIRMENT_KEYS.some((key) => link[key]);

/** Only the figures that make a difference. */
export function impairmentOf(link: Partial<Impairment>): Partial<Impairment> {
  return Object.fromEntries(IMPAIRMENT_KEYS.flatMap((key) => (link[key] ? [[key, link[key]]] : [])));
}

/** As in "delay 20ms, loss 1%". Empty for a perfect link. */
export function impairmentText(link: Partial<Impairment>): string {
  return IMPAIRMENT_KEYS.flatMap((key) => (link[key] ? `${key} ${QUANTITIES[key].format(link[key])}` : [])).join(', ');
}
