/** Reads a capture of any size as it streams by. */
import { DecodeError } from '../errors.ts';
import type { CaptureFormat, Packet } from './format.ts';
import { GzipError, unzipped, type Chunks } from './gzip.ts';
import { PcapFormat } from './pcap.ts';
import { PcapngFormat } from './pcapng.ts';
import { describeUnsupported, TELLING_LENGTH } from './unsupported-formats.ts';

const MAGIC_LENGTH = 4;
/** A longer record is damage, and waiting for its end would fill the memory. */
const MAX_RECORD = 16 << 20;

interface Records {
  packets: Packet[];
  used: number;
  /** How many bytes after `used` it takes to go on. */
  wanted: number;
  damage?: string;
}

/**
 * The packets of a pcap or pcapng stream, gzipped or not, in batches. If the stream is damaged or cut off, every
 * packet before that point is given, and then DecodeError is thrown.
 */
export async function* readCapture(source: Chunks): AsyncGenerator<Packet[]> {
  let format: CaptureFormat | undefined;
  let held: Buffer[] = [];
  let [length, wanted, count] = [0, MAGIC_LENGTH, 0];
  const fault = (damage?: string): DecodeError => {
    const where = count === 0 ? 'before its first frame' : `after frame ${count}`;
    return new DecodeError(`the capture is ${damage ? `damaged ${where}: ${damage}` : `cut off ${where}`}`);
  };

  try {
    for await (const chunk of unzipped(source)) {
      held.push(chunk);
      length += chunk.length;
      if (length < wanted) continue;
      const bytes = held.length === 1 ? chunk : Buffer.concat(held);
      format ??= PcapFormat.recognize(bytes) ?? PcapngFormat.recognize(bytes);
      if (!format && length >= TELLING_LENGTH) break;
      if (!format) continue;
      const records = readRecords(format, bytes);
      length -= records.used;
      held = length > 0 ? [bytes.subarray(records.used)] : [];
      wanted = records.wanted;
      count += records.packets.length;
      if (records.packets.length > 0) yield records.packets;
      if (records.damage) throw fault(records.damage);
    }
  } catch (error) {
    throw error instanceof GzipError ? fault(error.isCutOff ? undefined : error.message) : error;
  }
  if (!format) throw new DecodeError(describeUnsupported(Buffer.concat(held)));
  if (length > 0) throw fault();
}

function readRecords(format: CaptureFormat, bytes: Buffer): Records {
  const packets: Packet[] = [];
  let used = 0;
  try {
    while (used + format.prefix <= bytes.length) {
      const length = format.recordLength(bytes, used);
      if (length > MAX_RECORD) throw new DecodeError(`a record claims ${length} bytes`);
      if (used + length > bytes.length) return { packets, used, wanted: length };
      const packet = format.read(bytes, used, length);
      if (packet) packets.push(packet);
      used += length;
    }
  } catch (error) {
    if (!(error instanceof DecodeError)) throw error;
    return { packets, used, wanted: 0, damage: error.message };
  }
  return { packets, used, wanted: format.prefix };
}
