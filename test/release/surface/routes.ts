/** Routes, with their parameters and JSON fields, from the OpenAPI document that a bridge serves. */
import { oneOf } from '../compare.ts';

export function routes(document) {
  const facts = {};

  function alternatives(schema) {
    if (schema.$ref)
      return alternatives(
        schema.$ref
          .split('/')
          .slice(1)
          .reduce((at, key) => at[key], document),
      );
    return (schema.anyOf ?? schema.oneOf)?.flatMap(alternatives) ?? [schema];
  }

  /** `above` ends the walk of a schema that holds itself. */
  function walk(name, schemas, isInput, above = []) {
    const all = schemas.flatMap(alternatives);
    facts[name] = oneOf(all.flatMap(({ type = 'any' }) => type));
    for (const value of all.flatMap((each) => each.enum ?? each.const ?? [])) facts[`${name} = ${value}`] = 'choice';
    const fresh = all.filter((each) => !above.includes(each));
    const descend = (suffix, pick) => {
      const inner = fresh.flatMap((each) => pick(each) ?? []).filter((each) => typeof each === 'object');
      if (inner.length > 0) walk(name + suffix, inner, isInput, [...above, ...fresh]);
    };
    descend('[]', (each) => each.prefixItems ?? each.items);
    descend('.*', (each) => each.additionalProperties);
    const objects = fresh.filter((each) => each.properties);
    const keys = [...new Set(objects.flatMap((each) => Object.keys(each.properties)))];
    const required = keys.filter((key) => objects.every((each) => each.required?.includes(key)));
    for (const key of keys) descend(`.${key}`, (each) => each.properties?.[key]);
    // A client breaks if it must send more than it did, or may be sent less.
    if (isInput && objects.length > 0) facts[`${name} needs`] = oneOf(required) || 'nothing';
    if (!isInput) for (const key of required) facts[`${name}.${key}`] += ', always there';
  }

  for (const [path, methods] of Object.entries(document.paths)) {
    for (const [method, { parameters = [], requestBody, responses }] of Object.entries(methods)) {
      const route = `${method.toUpperCase()} ${path}`;
      const needed = parameters.filter(({ required }) => required).map(({ name }) => name);
      facts[route] = `route that needs ${oneOf(needed) || 'nothing'}`;
      for (const each of parameters) walk(`${route} ${each.in} ${each.name}`, [each.schema], true);
      for (const [what, { content = {} } = {}] of Object.entries({ body: requestBody, ...responses })) {
        for (const [media, { schema = {} }] of Object.entries(content)) {
          walk(`${route} ${what}${media === 'application/json' ? '' : ` ${media}`}`, [schema], what === 'body');
        }
      }
    }
  }
  return facts;
}
