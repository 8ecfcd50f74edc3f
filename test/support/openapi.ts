import { Validator } from '@seriousme/openapi-schema-validator';
import { Ajv } from 'ajv';
import addFormats from 'ajv-formats';
import { buildTemplate, render } from '../../openapi/document.ts';
import { parseScope } from '../../openapi/scope.ts';
import { securitySchemes } from '../../openapi/security.ts';
import { runAtOnce } from '../../src/runtime/interruptible.ts';

export const API = '/openapi/api/v3';
export const YANG_JSON = 'application/yang-data+json';

export async function documentOf(schema, query = '', module?) {
  const template = runAtOnce(buildTemplate({ schema, isMount: false }, parseScope(query, module)));
  let text = '';
  for await (const chunk of render(template, {
    title: 'test',
    server: '/',
    mountPath: '',
    id: '',
    fixedPaths: {},
    securitySchemes: securitySchemes('ofgate-session', undefined),
  }))
    text += chunk;
  return JSON.parse(text);
}

/** What a validator that we did not write finds wrong, and the rules of path parameters that it leaves out. */
export async function faultsOf(document) {
  const { valid, errors } = await new Validator().validate(structuredClone(document));
  const unmatched = operationsIn(document).filter(
    ({ path, keys }) => String(path.match(/(?<=\{)[^}]+/g) ?? []) !== String(keys.map(({ name }) => name)),
  );
  return [...(valid ? [] : [errors].flat()), ...unmatched.map(({ path }) => path)].slice(0, 5);
}

export const resolve = (document, part) =>
  part?.$ref
    ? part.$ref
        .split('/')
        .slice(1)
        .reduce((found, name) => found[name], document)
    : part;

/** Each operation, with the URL and the bodies that its examples make. */
export function operationsIn(document) {
  return Object.entries(document.paths).flatMap(([path, { parameters = [], ...item }]) =>
    Object.entries(item).map(([method, operation]) => {
      const keys = [...parameters, ...(operation.parameters ?? [])]
        .map((key) => resolve(document, key))
        .filter((key) => key.in === 'path');
      const url = keys.reduce(
        (text, { name, example }) => text.replace(`{${name}}`, encodeURIComponent(example)),
        path,
      );
      const bodies = Object.entries(resolve(document, operation.requestBody)?.content ?? {}).map(
        ([type, { schema, example, examples }]) => ({
          type,
          schema,
          body: example ?? resolve(document, examples?.example)?.value,
        }),
      );
      const replySchema = (status) =>
        resolve(document, operation.responses[status] ?? operation.responses.default).content?.[YANG_JSON].schema;
      return { path, method: method.toUpperCase(), url, keys, bodies, replySchema, operation };
    }),
  );
}

/** Gives ajv's objections to a value. Unlike the document, it allows no member that is not described. */
export function checkerFor(document) {
  const close = (part) =>
    JSON.parse(JSON.stringify(part).replaceAll('"#/components/schemas/', '"'), (_, value) =>
      value?.type === 'object' && value.properties ? { ...value, additionalProperties: false } : value,
    );
  const ajv = addFormats(
    new Ajv({ strict: false, validateSchema: false, inlineRefs: false, code: { optimize: false } }),
  );
  for (const [name, schema] of Object.entries(document.components.schemas)) ajv.addSchema(close(schema), name);
  const compiled = new Map();
  return (schema, value) => {
    if (!compiled.has(schema)) compiled.set(schema, ajv.compile(close(schema)));
    const validate = compiled.get(schema);
    return validate(value) ? [] : [ajv.errorsText(validate.errors)];
  };
}
