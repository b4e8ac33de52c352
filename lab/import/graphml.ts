/** GraphML. The parser reads no DTD, so a file can neither define entities nor have other files fetched. */
import { SaxesParser } from 'saxes';
import type { Attributes, Graph, GraphEdge, GraphNode } from './graph.ts';
import type { Notes } from './notes.ts';
import { childrenOf, faultAt, TreeBuilder, type Element } from './tree.ts';

function parse(text: string, file: string): Element {
  const tree = new TreeBuilder(file);
  const parser = new SaxesParser();
  const addText = (more: string): void => void (tree.current.text += more);
  parser.on('opentag', ({ name, attributes }) => tree.open(name.replace(/^[^:]*:/, ''), parser.line, attributes));
  parser.on('closetag', () => tree.close());
  parser.on('text', addText);
  parser.on('cdata', addText);
  parser.on('error', ({ message }) => {
    const cause = message.replace(/^\d+:\d+: |\.$/g, '').slice(0, 200);
    const mend = cause.includes('entity')
      ? 'Write the character itself, and "&" as &amp;. Entities from a DOCTYPE are not read.'
      : 'Check that the file is whole, and the tags near this line.';
    throw faultAt(file, parser.line, `is not valid XML: ${cause}. ${mend}`);
  });
  // XML allows nothing before its declaration, but a file that was pasted often has a blank line there.
  parser.write(text.replace(/^(\s*)<\?xml\s[^>\n]*>/, '$1')).close();
  return tree.root;
}

/** yEd keeps a node's label deep within its drawing. */
function drawnLabel({ name, text, attributes, children }: Element): string | undefined {
  const own = name === 'NodeLabel' || name === 'Label.Text' ? text : name === 'Label' ? attributes.Text : undefined;
  return own?.trim() || children.map(drawnLabel).find(Boolean);
}

export function readGraphml(text: string, file: string, notes: Notes): Graph {
  const [root] = parse(text, file).children;
  const [graph, ...others] = root.name === 'graphml' ? childrenOf(root, 'graph') : [];
  if (!graph)
    throw faultAt(file, root.line, 'has no <graph> in <graphml>. Save it again from the program that made it.');
  for (const { line } of others) notes.leaveOut('graphs after the first', `line ${line}`);

  const keys = childrenOf(root, 'key');
  const names = new Map(keys.map(({ attributes: key }) => [key.id, key['attr.name'] ?? key['yfiles.type']]));
  const defaultMetric = keys
    .filter(({ attributes }) => attributes['attr.name'] === 'metric' && attributes.for !== 'node')
    .flatMap((key) => childrenOf(key, 'default'))
    .at(0)?.text;
  const attributesOf = (element: Element): Attributes => {
    const attributes = new Map<string, string>();
    if (element.name === 'edge' && defaultMetric) attributes.set('metric', defaultMetric);
    const data = childrenOf(element, 'data');
    for (const {
      attributes: { key = 'data' },
      text,
    } of data)
      attributes.set(names.get(key) ?? key, text);
    const drawn = element.name === 'node' ? data.map(drawnLabel).find(Boolean) : undefined;
    return drawn && !attributes.get('label')?.trim() ? attributes.set('label', drawn) : attributes;
  };

  const nodes: GraphNode[] = [];
  const edges: GraphEdge[] = [];
  const gather = (within: Element): void => {
    for (const element of within.children) {
      const { name, line, attributes } = element;
      const nested = childrenOf(element, 'graph');
      if (name === 'node') {
        const isGroup = nested.some((inner) => childrenOf(inner, 'node').length > 0);
        nodes.push({ id: attributes.id, line, attributes: attributesOf(element), isGroup });
        for (const port of childrenOf(element, 'port'))
          notes.leaveOut('the names of ports', port.attributes.name ?? '?');
      } else if (name === 'edge') {
        const { source, target, directed = String(within.attributes.edgedefault === 'directed') } = attributes;
        edges.push({ source, target, line, directed: /^(true|1)$/.test(directed), attributes: attributesOf(element) });
      } else if (name === 'hyperedge') notes.leaveOut('hyperedges', `line ${line}`);
      if ([element, ...element.children].some((each) => each.name === 'locator')) {
        notes.leaveOut('graphs in other files', `line ${line}`);
      }
      if (nested.length > 0) notes.say('left out the nesting of graphs: their nodes and edges are all in one network.');
      nested.forEach(gather);
    }
  };
  gather(graph);
  return { attributes: attributesOf(graph), nodes, edges };
}
