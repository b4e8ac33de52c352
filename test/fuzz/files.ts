/** Targets for the files that people hand over. */
import assert from 'node:assert/strict';
import { readdirSync, readFileSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import { UsageError } from '../../bridge/errors.ts';
import { pcapHeader, pcapRecord } from '../../codec/capture/pcap.ts';
import { readCapture } from '../../codec/capture/read.ts';
import { dissectPacket } from '../../codec/dissect/frame.ts';
import { formatLine } from '../../codec/dissect/text.ts';
import { DecodeError } from '../../codec/errors.ts';
import { documentOf } from '../../daemon/config/document.ts';
import { parseConfig } from '../../daemon/config/load.ts';
import { importTopology } from '../../lab/import/import.ts';
import { parseTopology } from '../../lab/topology.ts';
import { bpduFrame, bpdus, hex } from '../codec/samples.ts';
import { mutate } from './mutate.ts';

const frame = bpduFrame(bpdus[0]);
const cooked = Buffer.concat([hex('0002 0001 0006 02000000000a0000 0004'), frame.subarray(14, 24)]);
/** Big-endian, with an interface's options and each kind of packet block; then a little-endian section. */
const pcapng = hex(`0a0d0d0a 0000001c 1a2b3c4d 0001 0000 ffffffffffffffff 0000001c
  00000001 0000002c 0001 0000 00000040 0009 0001 81000000 000e 0008 0000000000000005 00000000 0000002c
  00000006 00000034 00000000 00000000 0000000b 00000014 0000003c ${frame.toString('hex', 0, 20)} 00000034
  00000002 00000024 00000000 00000000 0000000b 00000003 0000003c aabbcc00 00000024
  00000003 00000014 00000003 aabbcc00 00000014
  0a0d0d0a 1c000000 4d3c2b1a 0100 0000 ffffffffffffffff 1c000000
  01000000 14000000 1401 0000 00000000 14000000
  06000000 24000000 00000000 00000000 0b000000 03000000 3c000000 aabbcc00 24000000`);
const CAPTURES = [
  Buffer.concat([pcapHeader(), pcapRecord(frame, 1), pcapRecord(frame, 2)]),
  Buffer.concat([pcapHeader().fill(113, 20, 21), pcapRecord(cooked, 1), pcapRecord(cooked, 2)]),
  hex('a1b23c4d 0002 0004 00000000 00000000 00000003 00000001  00000005 1dcd6500 00000003 0000003c aabbcc'),
  pcapng,
];

/** Damages the body of one of the big-endian blocks, and gives it lengths to match. */
function mutateBlock(dice) {
  let at = 0;
  for (let skipped = dice.below(5); skipped > 0; skipped--) at += pcapng.readUInt32BE(at + 4);
  const end = at + pcapng.readUInt32BE(at + 4);
  const body = mutate(dice, pcapng.subarray(at + 8, end - 4), pcapng);
  const whole = body.subarray(0, body.length & ~3);
  const length = Buffer.alloc(4);
  length.writeUInt32BE(12 + whole.length);
  return Buffer.concat([pcapng.subarray(0, at + 4), length, whole, length, pcapng.subarray(end)]);
}

async function linesOf(chunks) {
  const lines = [];
  try {
    for await (const packets of readCapture(chunks))
      for (const packet of packets) lines.push(formatLine(dissectPacket(packet, lines.length + 1), 0));
    return { lines };
  } catch (error) {
    if (!(error instanceof DecodeError)) throw error;
    return { lines, error: error.message };
  }
}

export function captures(dice) {
  return {
    next() {
      if (dice.oneIn(4)) return mutateBlock(dice);
      const [sound, other] = [dice.pick(CAPTURES), dice.pick(CAPTURES)];
      if (!dice.oneIn(50)) return mutate(dice, sound, other);
      return dice.oneIn(2) ? gzipSync(mutate(dice, sound, other)) : mutate(dice, gzipSync(sound), other);
    },
    async check(bytes) {
      const whole = await linesOf([bytes]);
      if (dice.oneIn(4) && bytes[0] !== 0x1f) {
        const at = dice.below(bytes.length);
        assert.deepEqual(await linesOf([bytes.subarray(0, at), bytes.subarray(at)]), whole);
      }
      return whole.error === undefined;
    },
  };
}

const EXAMPLES = new URL('../../examples/', import.meta.url);
const WORDS =
  `[ ] { } , : - ? * & *a &a << ~ | > ! % # " ' [] {} null 0 -1 4095 0x 1e9 --- !!omap !!str __proto__ constructor`.split(
    ' ',
  );

/** Puts a number, a word of YAML's or one from elsewhere in the file in the place of another. */
function reworded(dice, bytes) {
  const words = bytes.toString().split(/([^\w.-]+)/);
  const numbers = words.flatMap((word, index) => (/^\d+$/.test(word) ? index : []));
  if (dice.oneIn(3)) words[dice.pick(numbers)] = dice.pick([0, 1, 255, 3600, 4094, 4095, 65536, 2 ** 24 - 2, 2 ** 32]);
  else words[2 * dice.below(words.length / 2)] = dice.pick(dice.oneIn(2) ? WORDS : words);
  return Buffer.from(words.join(''));
}

export function yaml(dice) {
  const names = readdirSync(EXAMPLES).filter((name) => name.endsWith('.yaml'));
  const sound = names
    .sort()
    .map((name) => Buffer.from(readFileSync(new URL(name, EXAMPLES), 'utf8').replace(/#.*/g, '')));
  return {
    next: () => (dice.oneIn(4) ? mutate(dice, dice.pick(sound), dice.pick(sound)) : reworded(dice, dice.pick(sound))),
    check(bytes) {
      try {
        const document = documentOf(bytes, 'file');
        // With no file's name, no module is loaded.
        return Boolean(document?.topology ? parseTopology(document) : parseConfig(document));
      } catch (error) {
        if (!(error instanceof UsageError)) throw error;
        assert.doesNotMatch(error.message, /\[object|undefined|Invalid input/);
        return false;
      }
    },
  };
}

const FOREIGN = new URL('../lab/foreign/', import.meta.url);

export function imports(dice) {
  const sound = readdirSync(FOREIGN)
    .sort()
    .map((name) => readFileSync(new URL(name, FOREIGN)));
  return {
    next: () => (dice.oneIn(3) ? mutate(dice, dice.pick(sound), dice.pick(sound)) : reworded(dice, dice.pick(sound))),
    check(bytes) {
      try {
        assert.doesNotMatch(importTopology(bytes, 'file').text, /[^\P{Cc}\n]/u);
        return true;
      } catch (error) {
        if (!(error instanceof UsageError)) throw error;
        // These files are far within the limits, so only a fault of the importer makes a topology that is refused.
        assert.doesNotMatch(error.message, /\[object|would refuse/);
        return false;
      }
    },
  };
}
