export interface ArgumentRule {
  readonly form: RegExp;
  /** The words that follow "must be" in the error message. */
  readonly expected: string;
}

export interface Cardinality {
  readonly required: boolean;
  readonly repeats: boolean;
  readonly needsYang11: boolean;
}

export interface StatementRule {
  /** Undefined if the statement takes no argument. */
  readonly argument: ArgumentRule | undefined;
  readonly substatements: ReadonlyMap<string, Cardinality>;
}

const ID = String.raw`[A-Za-z_][\w.-]*`;
const REF = `(?:${ID}:)?${ID}`;
const argument = (source: string, expected: string): ArgumentRule => ({
  form: new RegExp(`^(?:${source})$`),
  expected,
});
const oneOf = (...words: string[]): ArgumentRule =>
  argument(words.join('|').replaceAll('.', '\\.'), words.join(', ').replace(/, (?=[^,]*$)/, ' or '));

const TEXT: ArgumentRule = { form: /^/, expected: 'text' };
const NAME = argument(ID, 'an identifier');
const REFERENCE = argument(REF, 'an identifier, with or without a prefix');
const BOOLEAN = oneOf('true', 'false');
const DATE = argument(String.raw`\d{4}-(0[1-9]|1[0-2])-(0[1-9]|[12]\d|3[01])`, 'a date, as YYYY-MM-DD');
const COUNT = argument(String.raw`0|[1-9]\d*`, 'a whole number');
const PREDICATE = String.raw`\[\s*${REF}\s*=\s*current\s*\(\s*\)\s*/\s*(?:\.\.\s*/\s*)+${REF}\s*(?:/\s*${REF}\s*)*\]`;
const STEP = String.raw`${REF}\s*(?:${PREDICATE}\s*)*`;
const PATH = argument(
  String.raw`\s*(?:/\s*|(?:\.\.\s*/\s*)+)${STEP}(?:/\s*${STEP})*`,
  'a path such as ../name or /p:list[p:key = current()/../name]/p:leaf',
);

const DOC = 'description? reference?';
const STATUS = `status? ${DOC}`;
const NODE = `when? if-feature* ${STATUS}`;
const SHORT_CASE = 'container* leaf* leaf-list* list* anyxml* anydata*!';
const DATA = `${SHORT_CASE} choice* uses*`;
const SCOPE = 'typedef* grouping*';
const NESTED = 'action*! notification*!';
const BOUNDS = 'min-elements? max-elements?';
const ERROR = `error-message? error-app-tag? ${DOC}`;
const MODULE = `yang-version? import* include* organization? contact? ${DOC} revision* extension* feature* identity*
  ${SCOPE} ${DATA} augment* rpc* notification* deviation*`;

/** RFC 7950 §14. After a substatement, ? * and + count as in a regular expression, and ! marks one new in YANG 1.1. */
const TABLE: readonly (readonly [keywords: string, argument: ArgumentRule | undefined, substatements?: string])[] = [
  ['module', NAME, `namespace prefix ${MODULE}`],
  ['submodule', NAME, `belongs-to ${MODULE}`],
  ['import', NAME, 'prefix revision-date? description?! reference?!'],
  ['include', NAME, 'revision-date? description?! reference?!'],
  ['belongs-to', NAME, 'prefix'],
  ['revision', DATE, DOC],
  ['extension', NAME, `argument? ${STATUS}`],
  ['argument', NAME, 'yin-element?'],
  ['feature', NAME, `if-feature* ${STATUS}`],
  ['identity', NAME, `base* if-feature*! ${STATUS}`],
  ['typedef', NAME, `type units? default? ${STATUS}`],
  ['type', REFERENCE, 'base* bit* enum* fraction-digits? length? path? pattern* range? require-instance? type*'],
  ['range length must', TEXT, ERROR],
  ['pattern', TEXT, `modifier?! ${ERROR}`],
  ['enum', argument(String.raw`\S(?:[^]*\S)?`, 'a name without space around it'), `value? if-feature*! ${STATUS}`],
  ['bit', NAME, `position? if-feature*! ${STATUS}`],
  ['container', NAME, `${NODE} must* presence? config? ${SCOPE} ${DATA} ${NESTED}`],
  ['leaf', NAME, `${NODE} type units? must* default? config? mandatory?`],
  ['leaf-list', NAME, `${NODE} type units? must* default*! config? ${BOUNDS} ordered-by?`],
  ['list', NAME, `${NODE} must* key? unique* config? ${BOUNDS} ordered-by? ${SCOPE} ${DATA} ${NESTED}`],
  ['choice', NAME, `${NODE} default? config? mandatory? case* choice*! ${SHORT_CASE}`],
  ['case', NAME, `${NODE} ${DATA}`],
  ['anydata anyxml', NAME, `${NODE} must* config? mandatory?`],
  ['grouping', NAME, `${STATUS} ${SCOPE} ${DATA} ${NESTED}`],
  ['uses', REFERENCE, `${NODE} refine* augment*`],
  ['refine', TEXT, `if-feature*! must* presence? default* config? mandatory? ${BOUNDS} ${DOC}`],
  ['augment', TEXT, `${NODE} ${DATA} case* ${NESTED}`],
  ['when', TEXT, DOC],
  ['rpc action', NAME, `if-feature* ${STATUS} ${SCOPE} input? output?`],
  ['input output', undefined, `must*! ${SCOPE} ${DATA}`],
  ['notification', NAME, `if-feature* must*! ${STATUS} ${SCOPE} ${DATA}`],
  ['deviation', TEXT, `${DOC} deviate+`],
  [
    'deviate',
    oneOf('not-supported', 'add', 'replace', 'delete'),
    `type? units? must* unique* default* config? mandatory? ${BOUNDS}`,
  ],
  ['yang-version', oneOf('1', '1.1')],
  ['prefix', NAME],
  ['base', REFERENCE],
  ['revision-date', DATE],
  ['config mandatory require-instance yin-element', BOOLEAN],
  ['status', oneOf('current', 'deprecated', 'obsolete')],
  ['ordered-by', oneOf('user', 'system')],
  ['modifier', oneOf('invert-match')],
  ['min-elements position', COUNT],
  ['max-elements', argument(String.raw`unbounded|[1-9]\d*`, 'a positive number or unbounded')],
  ['value', argument(String.raw`[+-]?\d+`, 'a whole number')],
  ['path', PATH],
  ['namespace organization contact description reference units default presence', TEXT],
  ['key unique if-feature fraction-digits error-message error-app-tag', TEXT],
];

function cardinalities(written: string): Map<string, Cardinality> {
  return new Map(
    [...written.matchAll(/([a-z-]+)([?*+]?)(!?)/g)].map(([, keyword, count, version]) => [
      keyword as string,
      {
        required: count === '' || count === '+',
        repeats: count === '*' || count === '+',
        needsYang11: version === '!',
      },
    ]),
  );
}

export const RULES: ReadonlyMap<string, StatementRule> = new Map(
  TABLE.flatMap(([keywords, argument, substatements = '']) =>
    keywords.split(' ').map((keyword) => [keyword, { argument, substatements: cardinalities(substatements) }] as const),
  ),
);
