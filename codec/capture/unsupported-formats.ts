/** Names the files that people hand over in the place of a capture. */

/** Enough of a file's start to tell them apart. */
export const TELLING_LENGTH = 512;

const CONVERT = 'convert it with "editcap -F pcapng"';

/** Patterns for the first bytes, in hexadecimal. */
const KINDS: [RegExp, string][] = [
  [/^$/, 'empty'],
  [/^1f8b/, 'gzipped twice: unpack it with gunzip'],
  [/^28b52ffd/, 'compressed with zstd: unpack it with unzstd'],
  [/^fd377a58/, 'compressed with xz: unpack it with unxz'],
  [/^04224d18/, 'compressed with lz4: unpack it with unlz4'],
  [/^425a68/, 'compressed with bzip2: unpack it with bunzip2'],
  [/^504b0304/, 'a zip archive: unpack it with unzip'],
  [/^.{514}7573746172/, 'a tar archive: unpack it with "tar xf"'],
  [/^(34cdb2a1|a1b2cd34)/, `in the "modified" pcap format of some routers: ${CONVERT}`],
  [/^736e6f6f7000/, `a snoop capture: ${CONVERT}`],
  [/^(474d4255|52545353)/, `a Network Monitor capture: ${CONVERT}`],
  [/^(0d0a0d0d|0a0d0a..00)/, 'a pcapng capture whose line endings were converted: copy it again, as binary'],
  [/^(fffe|feff)/, 'UTF-16 text, as PowerShell makes of whatever follows ">": save the capture with -w'],
  [/^(09|0a|0d|[2-9a-f].){16,}$/, 'text, and not the frames themselves: save a capture with -w'],
];

export function describeUnsupported(start: Buffer): string {
  const digits = start.toString('hex', 0, TELLING_LENGTH);
  const kind = KINDS.find(([pattern]) => pattern.test(digits))?.[1];
  return `the file is ${kind ?? `neither pcap nor pcapng. If Wireshark opens it, ${CONVERT}`}`;
}
