import { DEFAULTS_MODES } from '../src/data/query.ts';
import type { Components, OpenApiObject } from './components.ts';

export const JSON_TYPE = 'application/yang-data+json';
export const XML_TYPE = 'application/yang-data+xml';

const TEXT = { type: 'string' };
const oneOf = (...names: readonly string[]): OpenApiObject => ({ type: 'string', enum: names });
const objectOf = (properties: OpenApiObject, ...required: string[]): OpenApiObject => ({
  type: 'object',
  properties,
  ...(required.length > 0 && { required }),
});

const QUERY = {
  content: [oneOf('config', 'nonconfig', 'all'), 'With config, the configuration alone; otherwise state too.'],
  depth: [{ type: 'string', pattern: '^(?:[1-9][0-9]{0,4}|unbounded)$' }, 'How many levels to return.'],
  fields: [TEXT, 'The descendants to return, such as name;state(speed;duplex).'],
  'with-defaults': [oneOf(...DEFAULTS_MODES), 'How to report values that are defaults.'],
  insert: [oneOf('first', 'last', 'before', 'after'), 'Where a new entry goes, in a list that the user orders.'],
  point: [TEXT, 'The path of the entry that "before" or "after" refers to.'],
  'dry-run': [{ type: 'boolean' }, 'Changes nothing, and answers 200 with what would change.'],
  stream: [TEXT, "Another of the device's streams than NETCONF."],
  select: [TEXT, 'A selector of labels, for the nodes whose events are wanted.'],
  data: [TEXT, 'A path under the mounts. The stream then has the changes there, and no notifications.'],
  filter: [TEXT, 'An XPath expression that an event must match.'],
  'start-time': [{ type: 'string', format: 'date-time' }, 'Replays the events since then.'],
  'stop-time': [{ type: 'string', format: 'date-time' }, 'Ends the stream. It needs start-time.'],
} as const;

const ERRORS = objectOf(
  {
    error: {
      type: 'array',
      items: objectOf(
        {
          'error-type': oneOf('transport', 'rpc', 'protocol', 'application'),
          'error-tag': { ...TEXT, example: 'invalid-value' },
          'error-app-tag': TEXT,
          'error-path': TEXT,
          'error-message': TEXT,
          'error-info': TEXT,
        },
        'error-type',
        'error-tag',
      ),
    },
  },
  'error',
);

const YANG_PATCH = objectOf(
  {
    'patch-id': TEXT,
    comment: TEXT,
    edit: {
      type: 'array',
      items: objectOf(
        {
          'edit-id': TEXT,
          operation: oneOf('create', 'delete', 'insert', 'merge', 'move', 'replace', 'remove'),
          target: TEXT,
          point: TEXT,
          where: oneOf('before', 'after', 'first', 'last'),
          value: { type: 'object' },
        },
        'edit-id',
        'operation',
        'target',
      ),
    },
  },
  'patch-id',
);

const TEXTS = { type: 'array', items: TEXT };
const DRY_RUN = objectOf(
  {
    change: {
      type: 'array',
      items: objectOf({ path: TEXT, before: { type: 'object' }, after: { type: 'object' } }, 'path'),
    },
    rpc: TEXTS,
    validation: oneOf('valid', 'invalid', 'none'),
    warning: TEXTS,
    errors: ERRORS,
  },
  'validation',
);

/** The parameters and responses that RESTCONF has with any model. Each becomes a component when it is first used. */
export class SharedComponents {
  private readonly references = new Map<string, OpenApiObject>();

  constructor(
    private readonly components: Components,
    private readonly hasDryRuns: boolean,
  ) {}

  query(...names: (keyof typeof QUERY)[]): OpenApiObject[] {
    return names.map((name) =>
      this.once(name, () =>
        this.components.refer('parameters', name, {
          name,
          in: 'query',
          schema: QUERY[name][0],
          description: QUERY[name][1],
        }),
      ),
    );
  }

  /** The responses of an operation: `successes`, each a description or a reference, and the error response. */
  responses(successes: Readonly<Record<number, string | OpenApiObject | undefined>>): OpenApiObject {
    const error = this.once('error', () =>
      this.components.refer('responses', 'error', {
        description:
          'An error: 400 for bad input, 401 without a login, 404 if the resource does not exist, 409 for a conflict, ' +
          '503 if the device is not connected, 504 if it did not answer.',
        content: {
          [JSON_TYPE]: { schema: this.components.refer('schemas', 'errors', objectOf({ errors: ERRORS }, 'errors')) },
          [XML_TYPE]: {},
        },
      }),
    );
    const entries = Object.entries(successes).map(([status, given]) => [
      status,
      typeof given === 'string' ? { description: given } : given,
    ]);
    return { ...Object.fromEntries(entries), default: error };
  }

  /** The parameters and responses of a write. */
  write(successes: Readonly<Record<number, string>>, takesInsert = false): OpenApiObject {
    const names = [
      ...(takesInsert ? (['insert', 'point'] as const) : []),
      ...(this.hasDryRuns ? (['dry-run'] as const) : []),
    ];
    const dryRunResponse = (): OpenApiObject =>
      this.components.refer('responses', 'dry-run', {
        description: 'With dry-run, what would change. Otherwise a PATCH that was made, with no body.',
        content: { [JSON_TYPE]: { schema: objectOf({ 'ofgate:dry-run': this.dryRun() }) }, [XML_TYPE]: {} },
      });
    return {
      parameters: names.length > 0 ? this.query(...names) : undefined,
      responses: this.responses({
        ...successes,
        ...(this.hasDryRuns && { 200: this.once('rehearsed', dryRunResponse) }),
      }),
    };
  }

  /** The YANG Patch operation (RFC 8072), with `edit` in its example. */
  yangPatch(edit: OpenApiObject | undefined): OpenApiObject {
    const example = {
      'ietf-yang-patch:yang-patch': { 'patch-id': 'example', edit: edit ? [{ 'edit-id': '1', ...edit }] : [] },
    };
    const status = objectOf({
      'patch-id': TEXT,
      ok: { type: 'array', items: {} },
      errors: ERRORS,
      'edit-status': { type: 'object' },
    });
    return {
      summary: 'Makes several edits, all or none (YANG Patch). Any resource below takes one too.',
      parameters: this.hasDryRuns ? this.query('dry-run') : undefined,
      requestBody: {
        required: true,
        content: {
          'application/yang-patch+json': { schema: objectOf({ 'ietf-yang-patch:yang-patch': YANG_PATCH }), example },
        },
      },
      responses: this.responses({
        200: {
          description: 'Every edit was made.',
          content: {
            [JSON_TYPE]: {
              schema: objectOf({
                'ietf-yang-patch:yang-patch-status': status,
                ...(this.hasDryRuns && { 'ofgate:dry-run': this.dryRun() }),
              }),
            },
          },
        },
      }),
    };
  }

  private dryRun(): OpenApiObject {
    return this.components.refer('schemas', 'dry-run', DRY_RUN);
  }

  private once(name: string, make: () => OpenApiObject): OpenApiObject {
    const reference = this.references.get(name) ?? make();
    this.references.set(name, reference);
    return reference;
  }
}
