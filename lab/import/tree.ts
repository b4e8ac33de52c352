/** What GML and XML are both read into, within bounds. */
import { UsageError } from '../../bridge/errors.ts';

const MAX_DEPTH = 100;
const MAX_ELEMENTS = 1_000_000;

export interface Element {
  readonly name: string;
  readonly line: number;
  readonly attributes: Readonly<Partial<Record<string, string>>>;
  readonly children: Element[];
  text: string;
}

const NONE = {};

export const childrenOf = (element: Element, name: string): Element[] =>
  element.children.filter((child) => child.name === name);

export const faultAt = (file: string, line: number, message: string): UsageError =>
  new UsageError(`${file}:${line}: ${message}`);

export class TreeBuilder {
  readonly root: Element = { name: '', line: 1, attributes: NONE, children: [], text: '' };
  private readonly path = [this.root];
  private count = 0;

  constructor(private readonly file: string) {}

  get current(): Element {
    return this.path.at(-1)!;
  }

  open(name: string, line: number, attributes: Element['attributes'] = NONE): void {
    if (this.path.length > MAX_DEPTH) {
      throw faultAt(this.file, line, `nests more than ${MAX_DEPTH} levels deep. Look for something left unclosed.`);
    }
    if (++this.count > MAX_ELEMENTS) {
      throw faultAt(this.file, line, `passes the limit of ${MAX_ELEMENTS} values. Save it with fewer attributes.`);
    }
    const element = { name, line, attributes, children: [], text: '' };
    this.current.children.push(element);
    this.path.push(element);
  }

  close(): void {
    this.path.pop();
  }
}
