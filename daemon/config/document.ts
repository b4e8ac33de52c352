/** Reads a YAML file into plain data, and remembers the line that each value came from. */
import { closeSync, openSync, readSync } from 'node:fs';
import { getSystemErrorMap } from 'node:util';
import { isAlias, isMap, isScalar, isSeq, LineCounter, type ParsedNode, type Scalar, type YAMLMap } from 'yaml';
import { isRecord, type Path } from '../../bridge/config/faults.ts';
import { UsageError } from '../../bridge/errors.ts';
import { printable } from '../../codec/text.ts';
import { textOf } from './encoding.ts';
import { ForeignFileError, refuseContainerlab, refuseGraph } from './foreign.ts';
import { MAX_DEPTH, parseYaml, TOO_DEEP, type Refuse } from './syntax.ts';

export const MAX_BYTES = 2 * 1024 * 1024;
/** Both are counted with aliases expanded. */
const MAX_VALUES = 200_000;
const MAX_CHARACTERS = 4_000_000;

/** For each map and list that came from a file: the line of each key or index, in the file's order. */
const lines = new WeakMap<object, Map<PropertyKey, number>>();

/** The line of the value at `path` or, if that is missing, of the nearest thing around it. */
export function lineOf(document: unknown, path: Path): number {
  let line = 1;
  let value = document;
  for (const key of path) {
    const found = lines.get(value as object)?.get(key);
    if (found === undefined) break;
    line = found;
    value = (value as Record<PropertyKey, unknown>)[key];
  }
  return line;
}

/** Keys as the file orders them. `Object.keys` would move those that look like numbers to the front. */
export function keysInOrder(map: Record<string, unknown>): string[] {
  return [...(lines.get(map)?.keys() ?? Object.keys(map))].map(String);
}

/** A map or a list within one stands as the index of its part. */
type Part = [isList: boolean, entries: [key: string | number, line: number, value: unknown][]];

/** A document and its lines, for another thread: a part for each map and list, with the whole last. */
export function flatten(document: unknown): string[] {
  const parts: string[] = [];
  const add = (value: unknown): unknown => {
    const keyLines = lines.get(value as object);
    if (keyLines === undefined) return value;
    const entries = [...keyLines].map(([key, line]) => [key, line, add(Reflect.get(value as object, key))]);
    return parts.push(JSON.stringify([Array.isArray(value), entries])) - 1;
  };
  return typeof add(document) === 'number' ? parts : [JSON.stringify(document)];
}

/** Gives a function that takes the parts of `flatten` in order, and returns the value of each. */
export function reviver(): (part: string) => unknown {
  const made: unknown[] = [];
  return (text) => {
    const part = JSON.parse(text) as Part | string | null;
    if (!Array.isArray(part)) return part;
    const [isList, entries] = part;
    const pairs = entries.map(([key, , value]) => [key, typeof value === 'number' ? made[value] : value] as const);
    const value = isList ? pairs.map(([, each]) => each) : Object.fromEntries(pairs);
    lines.set(value, new Map(entries.map(([key, line]) => [key, line])));
    made.push(value);
    return value;
  };
}

export const readDocument = (file: string): unknown => documentOf(readBounded(file), file);

export function documentOf(bytes: Buffer, file: string): unknown {
  refuseGraph(bytes, file);
  const document = yamlOf(textOf(bytes), file);
  refuseContainerlab(document, file);
  return document;
}

/** For a command that wanted something other than YAML, and failed: throws only if `spbd lab import` takes the file. */
export function refuseImportable(bytes: Buffer, file: string): void {
  try {
    documentOf(bytes, file);
  } catch (error) {
    if (error instanceof ForeignFileError) throw error;
  }
}

/** Scalars stay as their source text, since YAML's own reading would turn the area 49.0010 into 49.001. */
export function yamlOf(text: string, file: string): unknown {
  if (text.includes('\0')) throw new UsageError(`${file}: is not text in UTF-8 or UTF-16. Save it as UTF-8.`);
  const refuse: Refuse = (line, message) => {
    throw new UsageError(`${file}:${line}: ${printable(message)}`);
  };
  const lineCounter = new LineCounter();
  const root = parseYaml(text, lineCounter, refuse);
  return new Expander(refuse, (offset) => lineCounter.linePos(offset).line).expand(root, 0);
}

/** Reads in pieces, because a pipe or a device has no size to ask for. */
export function readBounded(file: string): Buffer {
  const bytes = Buffer.allocUnsafe(MAX_BYTES + 1);
  let length = 0;
  let descriptor: number | undefined;
  try {
    descriptor = openSync(file, 'r');
    for (let count = -1; count !== 0 && length <= MAX_BYTES; length += count) {
      count = readSync(descriptor, bytes, length, bytes.length - length, null);
    }
  } catch (error) {
    const cause = getSystemErrorMap().get((error as NodeJS.ErrnoException).errno ?? 0)?.[1] ?? String(error);
    throw new UsageError(`${file}: cannot be read: ${cause}. Give the path of a YAML file that you may read.`);
  } finally {
    if (descriptor !== undefined) closeSync(descriptor);
  }
  if (length > MAX_BYTES) {
    refuseGraph(bytes, file);
    throw new UsageError(`${file}: is over the limit of ${MAX_BYTES >> 20} MiB. Check that it is the right file.`);
  }
  return bytes.subarray(0, length);
}

/** Turns the syntax tree into plain data, within the limits. */
class Expander {
  private readonly anchors = new Map<string, ParsedNode>();
  /** An anchor's name may be used again, so each alias keeps the meaning that it had where it stands. */
  private readonly targets = new Map<ParsedNode, ParsedNode>();
  private readonly anchored = new Set<ParsedNode>();
  private values = 0;
  private characters = 0;

  constructor(
    private readonly refuse: Refuse,
    private readonly lineAt: (offset: number) => number,
  ) {}

  expand(node: ParsedNode | null, depth: number): unknown {
    if (node === null) return null;
    if (depth > MAX_DEPTH) this.fail(node, TOO_DEEP);
    if (++this.values > MAX_VALUES)
      this.fail(node, `expands to more than ${MAX_VALUES} values. Use fewer aliases or entries.`);
    if (isAlias(node)) {
      const target = this.targets.get(node) ?? this.anchors.get(node.source);
      if (!target) this.fail(node, `*${node.source} has no anchor. Put &${node.source} on a value above it.`);
      this.targets.set(node, target);
      return this.expand(target, depth);
    }
    if (node.anchor && !this.anchored.has(node)) {
      this.anchored.add(node);
      this.anchors.set(node.anchor, node);
    }
    if (isMap(node)) return this.expandMap(node, depth);
    if (isSeq(node)) {
      const list = node.items.map((item) => this.expand(item, depth + 1));
      lines.set(list, new Map(node.items.map((item, index) => [index, this.lineAt(item.range[0])])));
      return list;
    }
    const text = this.textOf(node);
    return node.type === 'PLAIN' && /^(|~|null)$/i.test(text) ? null : text;
  }

  private textOf(node: Scalar.Parsed): string {
    this.characters += node.source.length;
    if (this.characters > MAX_CHARACTERS)
      this.fail(node, `expands to more than ${MAX_CHARACTERS} characters. Use fewer aliases.`);
    if (node.source.includes('\ufffd')) this.fail(node, 'has a character that is not UTF-8. Save the file as UTF-8.');
    return node.source;
  }

  private expandMap(node: YAMLMap.Parsed, depth: number): Record<string, unknown> {
    const entries = new Map<string, unknown>();
    const keyLines = new Map<PropertyKey, number>();
    for (const { key, value } of node.items) {
      if (!isScalar(key)) this.fail(key ?? node, 'has a key that is not a plain word. Write "key: value".');
      const first = keyLines.get(key.source);
      if (first) this.fail(key, `${key.source}: is already set on line ${first}. Keep one of the two.`);
      keyLines.set(key.source, this.lineAt(key.range[0]));
      entries.set(this.textOf(key), this.expand(value, depth + 1));
    }
    // The merge key of YAML 1.1, which containerlab files use.
    for (const base of entries.has('<<') ? [entries.get('<<')].flat() : []) {
      if (!isRecord(base)) this.fail(node, '<<: can merge only maps. Give it the alias of a map.');
      for (const key of keysInOrder(base).filter((key) => !entries.has(key))) {
        entries.set(key, base[key]);
        keyLines.set(key, lineOf(base, [key]));
      }
    }
    entries.delete('<<');
    keyLines.delete('<<');
    const map = Object.fromEntries(entries);
    lines.set(map, keyLines);
    return map;
  }

  private fail(node: ParsedNode, message: string): never {
    return this.refuse(this.lineAt(node.range[0]), message);
  }
}
