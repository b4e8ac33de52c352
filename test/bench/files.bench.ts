import assert from 'node:assert/strict';
import { appendFileSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { pcapHeader, pcapRecord } from '../../codec/capture/pcap.ts';
import { diceOf } from '../support/dice.ts';
import { backboneFrame, frames } from '../codec/samples.ts';
import { capped } from '../support/capped.ts';
import { ratio, type Benchmark } from './support/results.ts';

const CAPS = { heapMib: 512, cpuSeconds: 600 };

const times = (count, line) => Array.from({ length: count }, (_, n) => line(n)).join('\n');

const configuration = (services) =>
  `services:\n${times(services, (n) => `- {isid: ${1000 + n}, ports: [{interface: e${n % 8}, vlan: ${1 + (n >> 3)}}]}`)}`;

/** A ring with chords, four links to a bridge. Each bridge has two services, and each service ten bridges. */
function topology(size) {
  const services = (n) => [1000 + Math.floor(n / 10), 100_000 + (n % (size / 10))].map((isid) => `{isid: ${isid}}`);
  const link = (step, near, far) => (n) => `  - endpoints: [n${n}:${near}, n${(n + step) % size}:${far}]`;
  const links = [link(1, 'a', 'b'), link(Math.round(Math.sqrt(size)), 'c', 'd')].map((line) => times(size, line));
  const nodes = times(size, (n) => `    n${n}: {services: [${services(n)}]}`);
  return ['topology:', '  nodes:', nodes, '  links:', ...links].join('\n');
}

/** Every kind of control frame, and backbone frames of all sizes. Returns how many frames it wrote. */
function writeCapture(path, megabytes, pack) {
  const dice = diceOf(1);
  const data = Array.from({ length: 1200 }, () => backboneFrame(dice.bytes(60 + dice.below(1455))));
  const mix = [...Array(10).fill(frames).flat(), ...data];
  const block = Buffer.concat(mix.map((frame, index) => pcapRecord(frame, index)));
  const [blocks, packed] = [Math.round((1e6 * megabytes) / block.length), pack(block)];
  writeFileSync(path, pack(pcapHeader()));
  for (let count = 0; count < blocks; count++) appendFileSync(path, packed);
  return blocks * mix.length;
}

/** What costs the most of all that was tried within the limits on size and tokens. */
const DENSEST = {
  'empty lists': `a: [${'[],'.repeat(240_000)}]`,
  'unknown keys': times(100_000, (n) => `k${n}: 1`),
  'faulty ports': `services:\n- &a {isid: 1, ports: [${'{},'.repeat(4000)}]}\n${'- *a\n'.repeat(45)}`,
};

async function measure(label, rounds, expected, ...args) {
  const runs = [];
  while (runs.length < rounds) runs.push(await capped(CAPS, ...args));
  for (const run of runs) assert.deepEqual(run, { ...run, ...expected });
  return [
    { label, unit: 'CPU s', samples: runs.map(({ seconds }) => seconds) },
    { label, unit: 'MB', samples: runs.map(({ megabytes }) => megabytes) },
  ];
}

/** Each size is ten times the last. A fifth more is allowed for noise, and for sorting. */
async function growth(sizes, measureAt, memory = 12) {
  const results = [];
  let last;
  for (const size of sizes) {
    const next = await measureAt(size);
    results.push(...next);
    if (last) results.push({ ...ratio(next[0], last[0], { atMost: 12 }), label: '  growth of time' });
    if (last) results.push({ ...ratio(next[1], last[1], { atMost: memory }), label: '  growth of memory' });
    last = next;
  }
  return results;
}

async function measureAll(path, rounds) {
  const read = (label, content, status, verb, ...flags) => {
    writeFileSync(path, content);
    return measure(`${verb}, ${label}`, rounds, { status }, verb, path, ...flags);
  };
  const decode = (label, pack) => (megabytes) => {
    const lines = writeCapture(path, megabytes, pack);
    return measure(`decode, ${megabytes} MB${label}`, 1, { status: 0, lines }, 'decode', path);
  };
  const results = [
    ...(await read('one port', 'ports: a', 0, 'check')),
    ...(await growth([100, 1000, 10_000], (size) => read(`${size} services`, configuration(size), 0, 'check'))),
    ...(await growth([100, 1000, 10_000], (size) => read(`${size} bridges`, topology(size), 0, 'check'))),
    ...(await growth([100, 1000, 10_000], (size) =>
      read(`${size} bridges`, topology(size), 0, 'plan', '--node', 'n0'),
    )),
    ...(await growth([100, 1000], decode('', Buffer.from), 1.5)),
    ...(await growth([100, 1000], decode(', gzipped', gzipSync), 1.5)),
  ];
  for (const [label, content] of Object.entries(DENSEST)) results.push(...(await read(label, content, 2, 'check')));
  return results;
}

export default {
  title: 'CPU time and peak memory of check, plan and decode as their files grow',
  async run(rig, { rounds }) {
    const directory = mkdtempSync(join(tmpdir(), 'spbd-'));
    try {
      return await measureAll(join(directory, 'file'), rounds);
    } finally {
      rmSync(directory, { recursive: true });
    }
  },
} satisfies Benchmark;
