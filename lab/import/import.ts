/** Makes a topology of another program's file, which it knows by its content. */
import { basename } from 'node:path';
import { isRecord } from '../../bridge/config/faults.ts';
import { UsageError } from '../../bridge/errors.ts';
import { listSome } from '../../codec/text.ts';
import { yamlOf } from '../../daemon/config/document.ts';
import { containerlabMark, graphFormatOf } from '../../daemon/config/foreign.ts';
import { printDraft, type Draft, type Keys } from '../draft/draft.ts';
import { addHosts, islandsOf } from '../draft/hosts.ts';
import { nodeKind } from '../topology-schema.ts';
import { draftOfContainerlab } from './containerlab.ts';
import { readGml } from './gml.ts';
import { draftOfGraph } from './graph.ts';
import { readGraphml } from './graphml.ts';
import { Notes } from './notes.ts';
import { decode } from './source.ts';

export interface ImportOptions {
  readonly hosts?: number;
  readonly name?: string;
}

export interface Imported {
  readonly text: string;
  /** What was left out or changed. They quote the file, so they are not yet fit for a terminal. */
  readonly notes: readonly string[];
}

export function importTopology(bytes: Buffer, file: string, { hosts, name }: ImportOptions = {}): Imported {
  const notes = new Notes();
  const format = graphFormatOf(bytes);
  const text = decode(bytes, notes);
  const fileName = basename(file).replace(/\..*/s, '');
  let draft: Draft;
  if (format) {
    draft = draftOfGraph((format === 'GML' ? readGml : readGraphml)(text, file, notes), file, fileName, notes);
  } else {
    const document = containerlabIn(text, file, notes);
    if (hosts !== undefined) throw new UsageError('A containerlab topology has its own hosts. Leave --hosts out.');
    draft = draftOfContainerlab(document, file, fileName, notes);
  }
  const [, ...apart] = islandsOf(draft);
  if (apart.length > 0)
    notes.say(`no link joins these to the largest part of the network: ${listSome(apart.flat(), 12)}`);
  draft.heading.push(`Imported from ${basename(file)} (${format ?? 'containerlab'}).`);
  addHosts(draft, hosts ?? 0);
  return { text: printDraft({ ...draft, name: name ?? draft.name }), notes: notes.lines };
}

function containerlabIn(text: string, file: string, notes: Notes): Keys {
  const refusal = (what: string): UsageError => new UsageError(`${file}: ${what}`);
  const formats = 'Give a file in GML or GraphML, or a containerlab topology.';
  if (text.trim() === '') throw refusal(`is empty. ${formats}`);
  if (text.includes('\0')) throw refusal(`is not text. If it is an archive, unpack it. ${formats}`);
  if (/^\s*</.test(text)) throw refusal(`is XML or HTML, but not GraphML. ${formats}`);
  if (!/\btopology["']?\s*:/.test(text)) {
    const isConfig = /^(ports|services):/m.test(text);
    throw refusal(
      `${isConfig ? 'configures one spbd bridge, not a network' : 'is in no format that can be imported'}. ${formats}`,
    );
  }
  if (/^[^#\n]*\{\{-? *(range|if|\.|\$)/m.test(text)) {
    throw refusal('is a template, which only containerlab can fill in. Give the topology that it makes.');
  }
  const filled = text.replace(/(?<!\$)\$\{(\w+):?[-=]([^${}\n]*)\}/g, (_, variable: string, value: string) => {
    notes.say('took the default values of variables', variable);
    return value;
  });
  const document = yamlOf(filled, file);
  if (!isRecord(document) || !isRecord(document.topology)) throw refusal(`has no map under "topology:". ${formats}`);
  // A kind that spbd has not heard of is no proof elsewhere, but here the user has said that the file is not spbd's.
  const { defaults, nodes } = document.topology;
  const kinds = [defaults, ...Object.values(nodes ?? {})].filter(isRecord).map(({ kind }) => kind ?? undefined);
  if (containerlabMark(document) || kinds.some((kind) => !nodeKind.safeParse(kind).success)) return document;
  throw refusal('is an spbd topology already. Give it to "spbd check" or "spbd lab deploy" as it is.');
}
