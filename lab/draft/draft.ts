/** A topology on its way to a file that people will read and edit. */
import { stringify } from 'yaml';
import { UsageError } from '../../bridge/errors.ts';
import { printable } from '../../codec/text.ts';
import { MAX_BYTES, yamlOf } from '../../daemon/config/document.ts';
import { parseTopology, type LinkEnd } from '../topology.ts';

export type Keys = Record<string, unknown>;

export interface DraftNode {
  readonly name: string;
  readonly keys: Keys;
  /** Any text: it is made safe when printed. */
  readonly comment?: string;
}

export interface DraftLink {
  readonly ends: readonly LinkEnd[];
  readonly keys?: Keys;
  readonly comment?: string;
}

export interface Draft {
  readonly name: string;
  readonly heading: string[];
  readonly nodes: DraftNode[];
  readonly links: DraftLink[];
}

/** Gives a function that joins two nodes by the next free port of each. */
export function cabler(): (one: string, other: string) => LinkEnd[] {
  const used = new Map<string, number>();
  return (...nodes) =>
    nodes.map((node) => {
      used.set(node, (used.get(node) ?? 0) + 1);
      return { node, port: `eth${used.get(node)}` };
    });
}

const WIDTH = 100;
const LONGEST_COMMENT = 300;
/** Other tools may read YAML 1.1, in which a node called `no` is not text unless quoted. */
const STYLE = { compat: 'yaml-1.1', singleQuote: true, lineWidth: 0, aliasDuplicateObjects: false };

const inline = (value: unknown): string =>
  stringify(value, { ...STYLE, collectionStyle: 'flow', flowCollectionPadding: false }).trimEnd();

function remark(text: string): string {
  const short = text.length > LONGEST_COMMENT ? `${text.slice(0, LONGEST_COMMENT)}...` : text;
  // YAML allows these in no comment.
  return `# ${printable(short).replace(/[\p{Cs}\ufeff\ufffe\uffff]/gu, '\ufffd')}`.trimEnd();
}

const beside = (comment: string | undefined): string => (comment === undefined ? '' : ` ${remark(comment)}`);

function nodeLines({ name, keys, comment }: DraftNode): string[] {
  const flow = inline(keys);
  if (flow.length <= WIDTH && !flow.includes('\n')) return [`${inline(name)}: ${flow}${beside(comment)}`];
  const block = stringify(keys, STYLE).trimEnd().split('\n');
  return [`${inline(name)}:${beside(comment)}`, ...block.map((line) => `  ${line}`)];
}

function linkLine({ ends, keys = {}, comment }: DraftLink): string {
  const endpoints = `endpoints: [${ends.map(({ node, port }) => `'${node}:${port}'`).join(', ')}]`;
  const rest = Object.entries(keys).map(([key, value]) => `${key}: ${inline(value)}`);
  return `- ${rest.length === 0 ? endpoints : `{${[endpoints, ...rest].join(', ')}}`}${beside(comment)}`;
}

/** The file's text. It is read back first, so that what passes one of a topology's limits is refused here. */
export function printDraft({ name, heading, nodes, links }: Draft): string {
  const indent = (line: string): string => `    ${line}`;
  const text = [
    ...heading.map(remark),
    `name: ${inline(name)}`,
    'topology:',
    '  nodes:',
    ...nodes.flatMap(nodeLines).map(indent),
    links.length > 0 ? '  links:' : '  links: []',
    ...links.map(linkLine).map(indent),
    '',
  ].join('\n');
  try {
    if (Buffer.byteLength(text) > MAX_BYTES) throw new UsageError(`It is over the limit of ${MAX_BYTES >> 20} MiB.`);
    // An algorithm that a module defines is known only once the module has been run.
    if (!nodes.some(({ keys }) => 'ect-modules' in keys)) parseTopology(yamlOf(text, name));
  } catch (cause) {
    if (!(cause instanceof UsageError)) throw cause;
    throw new UsageError(`spbd would refuse the topology that this makes. ${cause.message}`, { cause });
  }
  return text;
}
