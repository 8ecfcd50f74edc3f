import { readFile } from 'node:fs/promises';
import { dirname, resolve } from 'node:path';
import { Ajv } from 'ajv';
import { describeFailure } from '../runtime/failure.ts';
import { quote, suggest } from '../runtime/suggest.ts';
import { decodeText, describeOffset } from '../runtime/text.ts';
import { namesPath, SETTINGS_SCHEMA, type SettingSchema, type Settings, variableOf } from './settings-schema.ts';

const CONFIG_VARIABLE = 'OFGATE_CONFIG';
/** Variables that are no settings. The passwords and the token are for the other commands. */
const OTHER_VARIABLES = [
  CONFIG_VARIABLE,
  'OFGATE_PASSWORD',
  'OFGATE_TOKEN',
  'OFGATE_CONTEXT',
  'OFGATE_DEVICE_PASSWORD',
  'OFGATE_FROM_PASSWORD',
  'OFGATE_NODE_PASSWORD',
];

/** A setting as it was given, with how to name it in an error. */
interface Given {
  readonly name: string;
  readonly value: unknown;
  readonly place: string;
}

/** Flags win over variables, and variables over the file. Throws one line that names what is wrong, and where. */
export async function loadSettings(
  flags: Readonly<Record<string, string | undefined>>,
  environment: NodeJS.ProcessEnv,
): Promise<Settings> {
  const { config = environment[CONFIG_VARIABLE] || undefined, ...named } = flags;
  const fromFlags = Object.entries(named).flatMap(([name, text]) =>
    text === undefined ? [] : [typed(name, text, `--${name}`)],
  );
  const given = [
    ...(config === undefined ? [] : await fromFile(config)),
    ...fromEnvironment(environment),
    ...fromFlags,
  ];
  const validate = new Ajv({ useDefaults: true, meta: false, validateSchema: false }).compile<Settings>(
    SETTINGS_SCHEMA,
  );
  for (const { name, value, place } of given) {
    const schema = SETTINGS_SCHEMA.properties[name] as SettingSchema;
    if (validate({ [name]: value })) continue;
    throw new Error(`${place} must be ${describe(schema)}${schema.writeOnly ? '' : `, not ${JSON.stringify(value)}`}`);
  }
  const settings = Object.fromEntries(given.map(({ name, value }) => [name, value]));
  if (!validate(settings)) throw new Error('the settings do not fit together');
  return settings;
}

function describe({ type, enum: words, minimum, maximum, items }: SettingSchema): string {
  if (items) return `a list, with commas, of which each is ${describe(items)}`;
  if (words) return `one of ${words.join(', ')}`;
  return {
    integer: `a whole number from ${minimum} to ${maximum}`,
    boolean: 'true or false',
    string: 'a string that is not empty',
    array: 'a list',
  }[type];
}

function typed(name: string, text: string, place: string): Given {
  return { name, value: parseAs(SETTINGS_SCHEMA.properties[name] as SettingSchema, text), place };
}

function parseAs({ type, items }: SettingSchema, text: string): unknown {
  const word = text.trim().toLowerCase();
  if (items)
    return text
      .trim()
      .split(/\s*,\s*|\s+/)
      .map((item) => parseAs(items, item));
  if (type === 'integer' && /^-?\d+$/.test(word)) return Number(word);
  return type === 'boolean' && (word === 'true' || word === 'false') ? word === 'true' : text;
}

function fromEnvironment(environment: NodeJS.ProcessEnv): Given[] {
  const names = new Map(Object.keys(SETTINGS_SCHEMA.properties).map((name) => [variableOf(name), name]));
  return Object.entries(environment).flatMap(([variable, text]) => {
    // Kubernetes makes variables like these for a Service named ofgate, and Compose passes an unset one as empty.
    const isInjected = /^OFGATE_(SERVICE_|PORT_\d)/.test(variable) || /^(tcp|udp):\/\//.test(text ?? '');
    if (!variable.startsWith('OFGATE_') || OTHER_VARIABLES.includes(variable) || !text || isInjected) return [];
    const name = names.get(variable);
    if (name === undefined)
      throw new Error(`${variable} is not a setting${suggest(variable, [...names.keys(), CONFIG_VARIABLE])}`);
    return [typed(name, text, variable)];
  });
}

/** Reads JSON or YAML. A path in the file is relative to the file's own folder. */
async function fromFile(file: string): Promise<Given[]> {
  const { parseDocument, visit } = await import('yaml');
  const text = await readFile(file)
    .then(decodeText)
    .catch((error) => {
      throw new Error(`the settings file ${file} cannot be read: ${describeFailure(error)}`);
    });
  // With the failsafe schema every scalar is text, so a password such as 0123 or "no" stays as it is written.
  const document = parseDocument(text.replace(/\r\n?/g, '\n'), { schema: 'failsafe', prettyErrors: false });
  const [fault] = [...document.errors, ...document.warnings];
  if (fault) {
    const problem = fault.code.toLowerCase().replaceAll('_', ' ');
    throw new Error(
      `${file}, ${describeOffset(text.replace(/\r\n?/g, '\n'), fault.pos[0])}: this is neither JSON nor YAML (${problem})`,
    );
  }
  // YAML reads a value that starts with "*" as an alias. The value may be a password, so the error gives only its place.
  visit(document, {
    Alias(_, { range }) {
      const place = describeOffset(text.replace(/\r\n?/g, '\n'), range?.[0] ?? 0);
      throw new Error(`${file}, ${place}: a value that starts with "*" must stand in quotes`);
    },
  });
  const content: unknown = document.toJS({ mapAsMap: true }) ?? new Map();
  if (!(content instanceof Map)) throw new Error(`${file} must hold names and values, such as {"port": 8181}`);
  const names = Object.keys(SETTINGS_SCHEMA.properties);
  return [...content].flatMap(([name, value]): Given[] => {
    if (name === '$schema') return [];
    if (!names.includes(name)) {
      // A slip of punctuation can make a password part of a name.
      const shown = String(name).replace(/([^\w-]).+/s, '$1…');
      throw new Error(`${file}: ${quote(shown)} is not a setting${suggest(shown, names)}`);
    }
    const place = `${file}: ${name}`;
    const isList =
      Array.isArray(value) &&
      SETTINGS_SCHEMA.properties[name]?.items &&
      value.every((item) => typeof item === 'string');
    if (isList) return [value.length > 0 ? typed(name, value.join(), place) : { name, value, place }];
    if (typeof value !== 'string' || value === '' || value === 'null')
      return [{ name, value: typeof value === 'string' ? null : value, place }];
    return [typed(name, namesPath(name) ? resolve(dirname(file), value) : value, place)];
  });
}
