import type { Argument, Command, Option } from 'commander';
import type { Gateway } from '../../../src/client/index.ts';
import { loadContexts } from '../../contexts.ts';
import { defaultCommandOf } from '../../flags/default-command.ts';
import { connect } from '../../remote.ts';
import { inert } from '../../terminal/text.ts';

/** What the words before the cursor have said. */
interface Line {
  readonly command: Command;
  readonly flags: Readonly<Record<string, string | undefined>>;
  readonly words: readonly string[];
  /** The flag whose value is being typed. */
  readonly open: Option | undefined;
}

/** A gateway that does not answer must not freeze the shell. */
const PATIENCE_MILLIS = 5000;
const QUIET = { onWarning: (): void => {} };

/** Prints the last word of the line, and then each word that it could become. A failure only means no candidates. */
export async function complete(program: Command, text: string): Promise<void> {
  const words = wordsOf(text).slice(1);
  const typed = words.pop() ?? '';
  const timer = setTimeout(() => process.exit(), PATIENCE_MILLIS);
  const candidates = await candidatesFor(lineOf(program, words), typed).catch(() => []);
  clearTimeout(timer);
  console.log(
    [typed, ...new Set(candidates.filter((word) => word.startsWith(typed) && inert(word) === word))].join('\n'),
  );
}

/** Splits as a shell does. The last word may be empty, or have an open quote. */
function wordsOf(text: string): string[] {
  const words = [''];
  for (const [, space, single, double, escaped, plain] of text
    .trimStart()
    .matchAll(/(\s+)|'([^']*)'?|"([^"]*)"?|\\(.?)|(.)/gs)) {
    if (space) words.push('');
    else words[words.length - 1] += single ?? double ?? escaped ?? plain ?? '';
  }
  return words;
}

function lineOf(program: Command, given: readonly string[]): Line {
  const [flags, words]: [Record<string, string>, string[]] = [{}, []];
  let command = program;
  let open: Option | undefined;
  for (const word of given) {
    const [name, value] = word.split(/=(.*)/s);
    const below = command.commands.find((each) => each.name() === word);
    if (!below) command = defaultCommandOf(command) ?? command;
    const option = command.options.find(({ short, long }) => name === short || name === long);
    if (open) [flags[open.attributeName()], open] = [word, undefined];
    else if (option?.required && value === undefined) open = option;
    else if (option) flags[option.attributeName()] = value ?? '';
    else if (below) command = below;
    else words.push(word);
  }
  return { command, flags, words, open };
}

async function candidatesFor(line: Line, typed: string): Promise<readonly string[]> {
  const { command, flags, words, open } = line;
  if (open) return open.argChoices ?? valuesOf(/<(.*)>/.exec(open.flags)?.[1], line, typed);
  const help = command.createHelp();
  const fallback = defaultCommandOf(command);
  const ofFallback = fallback ? await candidatesFor({ ...line, command: fallback }, typed).catch(() => []) : [];
  if (typed.startsWith('-'))
    return fallback ? ofFallback : help.visibleOptions(command).flatMap(({ long }) => long ?? []);
  if (command.commands.length > 0) return [...help.visibleCommands(command).map((each) => each.name()), ...ofFallback];
  const isReplaced = (argument: Argument): boolean =>
    flags.select !== undefined && argument.name() === 'node' && !argument.variadic;
  const expected = command.registeredArguments.filter((argument) => !isReplaced(argument));
  const argument = expected[words.length] ?? expected.find(({ variadic }) => variadic);
  return argument?.argChoices ?? valuesOf(argument?.name(), line, typed);
}

/** The name of an argument says what it takes. */
async function valuesOf(
  kind: string | undefined,
  { command, flags, words }: Line,
  typed: string,
): Promise<readonly string[]> {
  const namesOf = (entries: readonly { readonly name: string }[]): string[] => entries.map(({ name }) => name);
  switch (kind) {
    case 'context':
      return namesOf(loadContexts().contexts);
    case 'credential':
      return namesOf(await connect(flags).credentials.list());
    case 'webhook':
      return namesOf(await connect(flags).webhooks.list());
    case 'jump-host':
      return namesOf(await connect(flags).jumpHosts.list());
    case 'metric':
      return namesOf(await connect(flags).metrics.list());
    case 'schedule':
      return namesOf(await connect(flags).schedules.list());
    case 'user':
      return namesOf(await connect(flags).users.list());
    case 'grant':
      return namesOf(
        await connect(flags)
          .grantsOf(words[0] ?? '')
          .list(),
      );
    case 'token-id':
      return ((await connect(flags).tokens()).token ?? []).map(({ id }) => id);
    case 'snapshot': {
      const node = flags.fromNode === undefined ? [...words] : [flags.fromNode];
      const snapshots = await connect(flags).snapshots(
        { node, select: flags.fromNode ? undefined : flags.select },
        QUIET,
      );
      return snapshots.map(({ id, name = id }) => name);
    }
    case 'change-id': {
      const ids: string[] = [];
      for await (const { id } of connect(flags).history({ limit: 50, brief: true }, QUIET)) ids.push(id);
      return ids;
    }
    case 'rollout-id':
      return (await connect(flags).rollouts.list(QUIET)).map(({ id }) => id);
    case 'node':
      return (await connect(flags).nodes({ node: [`${typed.replace(/[*?[]/g, '[$&]')}*`] }, QUIET)).map(({ id }) => id);
    case 'selector':
      return selectorsOf(connect(flags), typed);
    case 'path': {
      // The flags of `ofgate serve` name their files `path` too.
      const first = command.registeredArguments[0]?.name();
      if (first !== 'node' && first !== 'user') return [];
      const gateway = connect(flags);
      const named = flags.select === undefined && first === 'node' ? { node: words.slice(0, 1) } : {};
      const select = [flags.select, 'ofgate/status=connected'].filter(Boolean).join(',');
      const [node] = await gateway.nodes({ ...named, select }, QUIET);
      return node ? (await import('./paths.ts')).pathsAfter(gateway, node.id, typed, command.name() === 'call') : [];
    }
    default:
      return [];
  }
}

async function selectorsOf(gateway: Gateway, typed: string): Promise<string[]> {
  const earlier = typed.slice(0, typed.lastIndexOf(',') + 1);
  const labels = (await gateway.nodes({ limit: 10_000 }, QUIET)).flatMap(({ label = [] }) => label);
  const written = (value: string): string => (/^[\p{L}\p{N}_./:+@-]*$/u.test(value) ? value : JSON.stringify(value));
  return labels.map(
    ({ name, value = '' }) => `${earlier}${name}=${typed.includes('=', earlier.length) ? written(value) : ''}`,
  );
}
