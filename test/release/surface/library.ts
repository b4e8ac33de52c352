/**
 * What the package exports: the values that load, and the declarations, taken apart down to strings and numbers.
 * A type that is not exported is known by its shape alone, so it may be renamed and moved.
 */
import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { ts } from './typescript.ts';
import { oneOf } from '../compare.ts';

const entryPoints = (root) =>
  Object.entries(JSON.parse(readFileSync(join(root, 'package.json'), 'utf8')).exports)
    .filter(([, entry]) => entry.types)
    .map(([path, entry]) => ({
      name: join('spbd', path),
      types: join(root, entry.types),
      code: join(root, entry.default),
    }));

/**
 * `isPromised(name, member)` says which exports and members to take. The rest may lead to the whole inside of a
 * bridge, and are not followed.
 */
export async function library(root, isPromised) {
  const entries = entryPoints(root);
  const program = ts.createProgram(
    entries.map(({ types }) => types),
    {
      strict: true,
      module: ts.ModuleKind.NodeNext,
      lib: ['lib.es2023.d.ts'],
      types: ['node'],
      typeRoots: [join(root, 'node_modules/@types')],
    },
  );
  const checker = program.getTypeChecker();
  const facts = {};
  const exported = new Map();

  for (const { name: entry, types, code } of entries) {
    const values = await import(pathToFileURL(code).href);
    assert.ok(program.getSourceFile(types), `${types} is missing. Run "npm run build".`);
    for (const alias of checker.getExportsOfModule(checker.getSymbolAtLocation(program.getSourceFile(types)))) {
      const name = `${entry} exports ${alias.name}`;
      if (!isPromised(name)) continue;
      facts[name] = 'declaration';
      if (alias.name in values) facts[`${name} as a value`] = typeof values[alias.name];
      exported.set(alias.name, alias.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(alias) : alias);
    }
  }

  const declared = [...exported]
    .filter(([, symbol]) => symbol.flags & ts.SymbolFlags.Type)
    .map(([name, symbol]) => [checker.getDeclaredTypeOfSymbol(symbol), name]);
  const publicNames = new Map(declared.filter(([type]) => type.flags & ts.TypeFlags.StructuredType));
  const isForeign = (symbol) =>
    symbol?.declarations?.some((each) => /node_modules/.test(each.getSourceFile().fileName));
  const isLiteral = (type) => type.isStringLiteral() || type.isNumberLiteral();

  /** What tells an object from the others of its union. */
  function tagOf(type) {
    for (const key of ['kind', 'type', 'protocol', 'mode']) {
      const tag = type.getProperty(key) && checker.getTypeOfSymbol(type.getProperty(key));
      if (tag && isLiteral(tag)) return `(${tag.value})`;
    }
    return '';
  }

  function signature(name, call, above) {
    const { parameters } = call;
    const needed = parameters.filter(({ valueDeclaration: it }) => !it?.questionToken && !it?.dotDotDotToken);
    facts[`${name} needs`] = `${needed.length} arguments`;
    parameters.forEach((each, index) => walk(`${name} argument ${index + 1}`, checker.getTypeOfSymbol(each), above));
    walk(`${name} result`, call.getReturnType(), above);
  }

  /** Notes what lies within one alternative, and returns its kind. */
  function open(name, type, above) {
    if (above.length > 0 && publicNames.has(type)) return publicNames.get(type);
    if (isLiteral(type)) facts[`${name} = ${type.value}`] = 'choice';
    if (type.isTypeParameter()) return 'type parameter';
    if (type.isIntersection() && type.types.some(({ flags }) => flags & ts.TypeFlags.StringLike)) return 'string';
    if (!(type.flags & (ts.TypeFlags.Object | ts.TypeFlags.Intersection))) {
      return checker.typeToString(checker.getBaseTypeOfLiteralType(type));
    }
    if (above.includes(type)) return 'object';
    // What lies within these changes with the version of @types/node.
    if (/^(Buffer|\w+\d+Array)$/.test(type.symbol?.name)) return type.symbol.name;
    const within = [...above, type];
    const isList = checker.isArrayType(type) || checker.isTupleType(type);
    if (isList || (isForeign(type.symbol) && !type.symbol.name.startsWith('__'))) {
      const { length } = type.target?.typeParameters ?? [];
      const inner = length > 0 ? checker.getTypeArguments(type).slice(0, length) : [];
      inner.forEach((each, index) => walk(isList && length === 1 ? `${name}[]` : `${name}<${index}>`, each, within));
      return isList ? 'array' : type.symbol.name;
    }
    for (const call of type.getCallSignatures()) signature(`${name}()`, call, within);
    for (const call of type.getConstructSignatures()) signature(`new ${name}`, call, within);
    if (type.getStringIndexType()) walk(`${name}.*`, type.getStringIndexType(), within);
    for (const member of type.getProperties()) {
      const flags = member.valueDeclaration ? ts.getCombinedModifierFlags(member.valueDeclaration) : 0;
      if (flags & ts.ModifierFlags.NonPublicAccessibilityModifier || /^(#|__|prototype$)/.test(member.name)) continue;
      const path = `${name}.${member.name}`;
      if (!isForeign(member) && isPromised(path, member)) walk(path, checker.getTypeOfSymbol(member), within);
    }
    return type.getCallSignatures().length > 0 ? 'function' : 'object';
  }

  function walk(name, type, above) {
    let all = type.isUnion() ? type.types : [type];
    const kinds = [];
    // An exported union is taken apart once, under its own name.
    for (const [union, publicName] of above.length > 0 ? publicNames : []) {
      if (!union.isUnion() || !union.types.every((each) => all.includes(each))) continue;
      all = all.filter((each) => !union.types.includes(each));
      kinds.push(publicName);
    }
    const several = all.filter(({ flags }) => flags & ts.TypeFlags.StructuredType).length > 1;
    const within = type.isUnion() ? [...above, type] : above;
    for (const each of all) kinds.push(open(several ? name + tagOf(each) : name, each, within));
    facts[name] = oneOf(kinds);
  }

  for (const [type, name] of declared) walk(name, type, []);
  for (const [name, symbol] of exported) {
    if (!(symbol.flags & ts.SymbolFlags.Value)) continue;
    if (!(`spbd exports ${name} as a value` in facts)) continue;
    walk(symbol.flags & ts.SymbolFlags.Type ? `class ${name}` : name, checker.getTypeOfSymbol(symbol), []);
  }
  return facts;
}

/** The manual has these words, but not as promises of these members. */
const NAMESAKES = ['Frame.bytes', 'Frame.start', 'SimNode.bridge', 'SimNode.name', 'SimNode.send', 'Simulator.running'];

/** By the library's page: all of a plain type, and of a class what the manual names. Insides are no promise. */
export function promisedByManual(root) {
  const pages = ['library.md', 'ect.md'].map((page) => {
    const path = ts.sys.readDirectory(join(root, 'docs'), ['.md']).find((each) => each.endsWith(`/${page}`));
    return readFileSync(path, 'utf8');
  });
  const named = new Set(
    pages
      .join()
      .match(/```[^]*?```|`.*?`/g)
      .join()
      .match(/\w+/g),
  );
  return (name, member) => {
    if (member === undefined) return true;
    if (NAMESAKES.includes(name) || name.endsWith('.config')) return false;
    const holder = member.valueDeclaration?.parent;
    return !(holder && ts.isClassDeclaration(holder)) || named.has(member.name);
  };
}
