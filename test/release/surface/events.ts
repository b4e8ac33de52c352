/**
 * Event kinds. No run provokes them all, so they are read from the source, wherever it lies. A kind is the argument
 * after a level, as in `report(now, 'warn', 'bad-frames', ...)`, or the `kind` beside a `level` or in a log's line,
 * or the middle of `problem(port, kind, message)`.
 */
import { readdirSync, readFileSync } from 'node:fs';
import { join, relative } from 'node:path';
import { ts } from './typescript.ts';

const LEVELS = ['info', 'warn', 'error'];
const NOT_PRODUCT = /^(\.|node_modules$|dist$|test$|scripts$|examples$)/;

function descendants(node, found = []) {
  found.push(node);
  node.forEachChild((child) => void descendants(child, found));
  return found;
}

export function kindsIn(source) {
  const nodes = descendants(ts.createSourceFile('source.ts', source, ts.ScriptTarget.Latest, true));
  const calls = nodes.filter(ts.isCallExpression);
  const calleeOf = ({ expression }) => (expression.name ?? expression).text;

  /** The strings that an expression may be, as far as this file tells. */
  function values(node, seen = []) {
    if (node === undefined || seen.includes(node)) return [];
    const follow = (next) => values(next, [...seen, node]);
    if (ts.isStringLiteralLike(node)) return [node.text];
    if (ts.isConditionalExpression(node)) return [node.whenTrue, node.whenFalse].flatMap(follow);
    if (ts.isTemplateExpression(node)) {
      return node.templateSpans.reduce(
        (heads, span) => heads.flatMap((head) => follow(span.expression).map((it) => head + it + span.literal.text)),
        [node.head.text],
      );
    }
    if (!ts.isIdentifier(node)) return [];
    for (let scope = node.parent; scope; scope = scope.parent) {
      const variables = scope.statements?.flatMap((each) => each.declarationList?.declarations ?? []);
      const variable = variables?.find(({ name }) => name.text === node.text);
      if (variable) return follow(variable.initializer);
      const index = scope.parameters?.findIndex(({ name }) => name.text === node.text) ?? -1;
      if (index < 0) continue;
      const callers = calls.filter((call) => calleeOf(call) === (scope.name ?? scope.parent.name)?.text);
      return callers.flatMap((call) => follow(call.arguments[index]));
    }
    return [];
  }

  const isLevel = (node) => values(node).some((value) => LEVELS.includes(value));
  const afterLevels = calls.flatMap(({ arguments: args }) =>
    args.filter((_, index) => index < args.length - 1 && isLevel(args[index - 1])),
  );
  const inObjects = nodes.filter(ts.isObjectLiteralExpression).flatMap(({ properties, parent }) => {
    const [level, kind] = ['level', 'kind'].map((key) => properties.find(({ name }) => name?.text === key));
    const isLogged = ts.isCallExpression(parent) && LEVELS.includes(calleeOf(parent));
    return kind && (level || isLogged) ? [kind.initializer ?? kind.name] : [];
  });
  const ofPorts = calls
    .filter((call) => calleeOf(call) === 'problem' && call.arguments.length === 3)
    .map((call) => call.arguments[1]);
  return [...afterLevels, ...inObjects, ...ofPorts]
    .flatMap((node) => values(node))
    .filter((kind) => /^[a-z][\w-]*$/.test(kind));
}

/** The web page has levels too, for its colors, but reports no event. */
export function eventKinds(root) {
  const kinds = readdirSync(root, { withFileTypes: true })
    .filter((entry) => entry.isDirectory() && !NOT_PRODUCT.test(entry.name))
    .flatMap(({ name }) => readdirSync(join(root, name), { recursive: true }).map((path) => join(root, name, path)))
    .filter((path) => path.endsWith('.ts') && !relative(root, path).includes('/web/'))
    .map((path) => readFileSync(path, 'utf8'))
    .filter((source) => /['.](info|warn|error|problem)['(]/.test(source))
    .flatMap(kindsIn);
  return Object.fromEntries(kinds.map((kind) => [kind, 'event kind']));
}
