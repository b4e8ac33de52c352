/** Tells the files that `spbd lab import` reads from spbd's own. It holds no parser, as every bridge loads it. */
import { isRecord } from '../../bridge/config/faults.ts';
import { UsageError } from '../../bridge/errors.ts';
import { textOf } from './encoding.ts';

export class ForeignFileError extends UsageError {
  constructor(file: string, what: string) {
    const argument = /^[\w./+-]+$/.test(file) ? file : `'${file.replaceAll("'", "'\\''")}'`;
    super(`${file}: is ${what}. Make an spbd topology of it with: spbd lab import ${argument} > topology.yaml`);
  }
}

const TELLING_BYTES = 65_536;
/** What stands before the root is left to the parser, which can name the line of a fault. */
const GRAPHML = /^\s*(?=<[?!\w])[^]*?<(?:\w+:)?graphml[\s/>]/;
/** Comments and pairs such as `Creator "yFiles"` may come first. None has a colon, so no YAML map looks like this. */
const GML = /^(?:\s|#.*\n|\w+[ \t]+(?:"[^"]*"|[\w.+-]+\s))*graph(?:\s|#.*\n)*\[/i;

export function graphFormatOf(bytes: Buffer): 'GML' | 'GraphML' | undefined {
  const text = textOf(startOf(bytes));
  return GRAPHML.test(text) ? 'GraphML' : GML.test(text) ? 'GML' : undefined;
}

export function refuseGraph(bytes: Buffer, file: string): void {
  const format = graphFormatOf(bytes);
  if (format) throw new ForeignFileError(file, `a graph in ${format}`);
}

/** Unpacked if it is gzipped, as yEd's .graphmlz is. */
function startOf(bytes: Buffer): Buffer {
  if (bytes.toString('hex', 0, 2) !== '1f8b') return bytes.subarray(0, TELLING_BYTES);
  const { gunzipSync, constants } = process.getBuiltinModule('node:zlib');
  try {
    return gunzipSync(bytes.subarray(0, 2048), { finishFlush: constants.Z_SYNC_FLUSH }).subarray(0, TELLING_BYTES);
  } catch {
    return Buffer.alloc(0);
  }
}

/** Most kinds are written vendor_system. Any other is more likely a slip in one of spbd's own. */
const KIND = /^(linux|ovs-bridge|ext-container|k8s-kind|srl|ceos|crpd|cvx|xrd|rare|(vr|sonic)-.+|[a-z0-9]+_.+)$/;
const NODE_KEYS = ['image', 'binds', 'startup-config', 'mgmt-ipv4', 'network-mode'];

/** The two kinds of topology have one shape. This finds something in `document` that only containerlab's can have. */
export function containerlabMark(document: unknown): string | undefined {
  if (!isRecord(document) || !isRecord(document.topology)) return undefined;
  const { topology } = document;
  const nodes = [topology.defaults, ...(isRecord(topology.nodes) ? Object.values(topology.nodes) : [])].filter(
    isRecord,
  );
  const kind = nodes.find((node) => typeof node.kind === 'string' && KIND.test(node.kind))?.kind;
  if (kind !== undefined) return `"kind: ${String(kind).slice(0, 40)}"`;
  const links = [topology.links].flat().filter(isRecord);
  const key =
    ['mgmt', 'prefix'].find((each) => each in document) ??
    ['kinds', 'groups'].find((each) => each in topology) ??
    NODE_KEYS.find((each) => nodes.some((node) => each in node)) ??
    (links.some((link) => link.type === 'veth') ? 'type' : undefined);
  return key && `the key "${key}"`;
}

export function refuseContainerlab(document: unknown, file: string): void {
  const mark = containerlabMark(document);
  if (mark) throw new ForeignFileError(file, `a topology for containerlab, as it has ${mark}`);
}
