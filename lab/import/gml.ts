/** The Graph Modelling Language: pairs of a key and a value, where a value is a word, a string or pairs in brackets. */
import { decodeHTMLStrict } from 'entities/decode';
import moo from 'moo';
import { quote } from '../../bridge/config/faults.ts';
import type { Attributes, Graph } from './graph.ts';
import type { Notes } from './notes.ts';
import { childrenOf, faultAt, TreeBuilder, type Element } from './tree.ts';

const TOKENS = {
  gap: { match: /\s+|#.*/, lineBreaks: true },
  // There are no escapes: a quote within a string is written &quot;.
  string: { match: /"[^"]*"/, lineBreaks: true },
  open: '[',
  close: ']',
  word: /[^\s"[\]]+/,
  unclosed: moo.error,
};

function parse(text: string, file: string): Element {
  const tree = new TreeBuilder(file);
  let hasKey = false;
  for (const { type, value, line } of moo.compile(TOKENS).reset(text)) {
    if (type === 'gap') continue;
    if (type === 'unclosed') throw faultAt(file, line, 'has a string with no end. Look for a missing quote.');
    if (hasKey) {
      if (type === 'close') throw faultAt(file, line, `${quote(tree.current.name)} has no value. Give it one.`);
      hasKey = false;
      if (type === 'open') continue;
      tree.current.text = type === 'string' ? decodeHTMLStrict(value.slice(1, -1)) : value;
      tree.close();
    } else if (type === 'close' && tree.current !== tree.root) tree.close();
    else if (type === 'word' && /^[\p{L}_][^\\]*$/u.test(value)) {
      tree.open(/^(graph|node|edge)$/i.test(value) ? value.toLowerCase() : value, line);
      hasKey = true;
    } else {
      const mend = 'Check the brackets and quotes before it, and write a quote within a label as &quot;.';
      throw faultAt(file, line, `has ${quote(value)} where GML has a key. ${mend}`);
    }
  }
  const { name, line } = tree.current;
  if (tree.current !== tree.root) throw faultAt(file, line, `${quote(name)} has no end. Check that the file is whole.`);
  return tree.root;
}

const valueOf = (element: Element, key: string): string | undefined => childrenOf(element, key).at(0)?.text;

/** `known` are the keys that make up the graph itself. */
function attributesOf(element: Element, ...known: string[]): Attributes {
  const pairs = element.children.filter(({ name }) => !known.includes(name));
  const attributes = new Map(pairs.map(({ name, text }) => [name, text]));
  // yEd may keep the label only with its font and place.
  const drawn = childrenOf(element, 'LabelGraphics').map((graphics) => valueOf(graphics, 'text'))[0];
  return drawn && !attributes.get('label') ? attributes.set('label', drawn) : attributes;
}

export function readGml(text: string, file: string, notes: Notes): Graph {
  const [graph, ...others] = childrenOf(parse(text, file), 'graph');
  if (!graph) throw faultAt(file, 1, 'has no "graph [ ... ]". Check the quotes in the first lines.');
  for (const { line } of others) notes.leaveOut('graphs after the first', `line ${line}`);
  const isDirected = (element: Element): boolean => valueOf(element, 'directed') === '1';
  const directed = isDirected(graph);
  return {
    attributes: attributesOf(graph, 'node', 'edge', 'directed', 'multigraph'),
    nodes: childrenOf(graph, 'node').map((node) => ({
      id: valueOf(node, 'id'),
      line: node.line,
      attributes: attributesOf(node, 'id', 'isGroup'),
      isGroup: valueOf(node, 'isGroup') === '1',
    })),
    edges: childrenOf(graph, 'edge').map((edge) => ({
      source: valueOf(edge, 'source'),
      target: valueOf(edge, 'target'),
      line: edge.line,
      directed: directed || isDirected(edge),
      attributes: attributesOf(edge, 'source', 'target', 'directed'),
    })),
  };
}
