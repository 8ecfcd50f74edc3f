import type { DataSink } from '../data/sink.ts';
import { joiningParts } from '../data/tree/join-parts.ts';
import { emittingChildren, TreeSink } from '../data/tree/tree.ts';
import type { Warn } from '../data/warnings.ts';
import { XmlDecoder } from '../data/xml/decoder.ts';
import { childElements, ownText, replayingContent, type XmlElement } from '../data/xml/element.ts';
import { describeOmission } from '../data/xml/omission.ts';
import type { XmlHandler } from '../data/xml/scanner.ts';
import type { XmlTag } from '../data/xml/tag.ts';
import type { Operation } from '../netconf/client/operations.ts';
import { replyBuilder } from '../netconf/client/reply-reader.ts';
import type { ReplyOptions } from '../netconf/client/session.ts';
import { isOk, notUnderstood, quoteReply } from '../netconf/client/verdict.ts';
import { isInEnvelope } from '../netconf/rpc-error.ts';
import { type Interruptible, shouldYield } from '../runtime/interruptible.ts';
import { isAny, type Schema, type SchemaNode } from '../yang/schema.ts';
import type { Profile } from './profiles/profile.ts';
import { REPLY_HABITS } from './profiles/profiles.ts';

/**
 * Takes the reply to a user's RPC or action, less the errors. Such a reply is a success only if it has an `ok`, some
 * output, or nothing but warnings.
 */
export class OutputReply implements ReplyOptions {
  readonly content = replyBuilder();
  readonly keepsOk = true;
  private isInParts = false;
  private hasWarned = false;

  /** `output` is undefined for a device that has no models. */
  constructor(
    readonly schema: Schema,
    private readonly profile: Profile,
    private readonly output: SchemaNode | undefined,
    private readonly warnUser: Warn,
  ) {}

  get explanations(): Profile['explanations'] {
    return this.profile.explanations;
  }

  readonly warn: Warn = (text) => {
    this.hasWarned = true;
    this.warnUser(text);
  };

  isOutput(tag: XmlTag): boolean {
    return this.output !== undefined && !isInEnvelope(tag) && hasDescendant(this.output, tag);
  }

  contentInParts(): XmlHandler {
    this.isInParts = true;
    return this.content;
  }

  /** The output as it came. Throws unless the reply is a success. */
  elements(request: Operation): XmlElement[] {
    const all = childElements(this.reply);
    if (all.length === 0) this.demandSilentSuccess(request);
    else if (ownText(this.reply).trim() !== '') this.warnUser("text between the reply's elements is left out");
    return all.filter((element) => !(isOk(element) && isInEnvelope(element)));
  }

  /** Feeds `sink` the output. Throws unless the reply is a success. */
  *decoding(request: Operation, sink: DataSink): Interruptible {
    const { schema, reply } = this;
    const output = this.output as SchemaNode;
    const rest = reply.content.filter((item) => typeof item === 'string' || !isVerdict(item, output));
    const tree = new TreeSink(output);
    const omitted = new Set<string>();
    const names = new Set<string>();
    yield* collectingNames(reply, names);
    const decoder = new XmlDecoder(schema, output, tree, {
      onOmit: (omission) => omitted.add(describeOmission(omission)),
      // Many devices put output in a namespace of their own. Beside the real element, though, a namesake is another node.
      isAlias: (_, { name, module }) => !names.has(`${module.namespace} ${name}`),
    });
    yield* replayingContent({ ...reply, content: this.isInParts ? withAnyJoined(rest, output) : rest }, decoder);
    if (tree.tree.children.size === 0 && rest.length === reply.content.length) this.demandSilentSuccess(request);
    for (const text of omitted) this.warnUser(text);
    yield* emittingChildren(this.isInParts ? yield* joiningParts(tree.tree) : tree.tree, sink);
  }

  private get reply(): XmlElement {
    return this.content.elements[0] as XmlElement;
  }

  /** For a reply with neither `ok` nor output. */
  private demandSilentSuccess(request: Operation): void {
    const { reply, hasWarned } = this;
    const content = reply.content.filter(
      (item) => typeof item === 'string' || !(hasWarned && REPLY_HABITS.verdicts.isWrapper(item)),
    );
    const said = quoteReply({ ...reply, content }, request, this.schema);
    if (said || !(hasWarned || this.profile.omitsOk)) throw notUnderstood('<ok>, output nor an error', said);
    if (!hasWarned) this.warnUser('the device answered with an empty reply, which is taken for a success');
  }
}

/** An `ok` that has a value, or that is in another namespace than NETCONF's, may be a leaf of the output. */
function isVerdict(element: XmlElement, output: SchemaNode): boolean {
  if (!output.named.has(element.name)) return isOk(element) || REPLY_HABITS.verdicts.isOk(element);
  return isOk(element) && isInEnvelope(element);
}

function hasDescendant(node: SchemaNode, tag: XmlTag): boolean {
  return node.children.some(
    (child) => (child.name === tag.name && child.module.namespace === tag.namespace) || hasDescendant(child, tag),
  );
}

/** Adds the namespace and name of every element below `parent`. */
function* collectingNames(parent: XmlElement, names: Set<string>): Interruptible {
  if (shouldYield()) yield;
  for (const child of childElements(parent))
    yield* collectingNames(child, names.add(`${child.namespace} ${child.name}`));
}

/** Each part of a reply has its own piece of anyxml output, such as the `data` of `get`. */
function withAnyJoined(content: XmlElement['content'], output: SchemaNode): XmlElement['content'] {
  const pieces = new Map<string, XmlElement[]>();
  const others = content.filter((item) => {
    if (typeof item === 'string' || !output.named.get(item.name)?.some(isAny)) return true;
    pieces.set(item.name, [...(pieces.get(item.name) ?? []), item]);
    return false;
  });
  const joined = [...pieces.values()].map((all) => ({
    ...(all[0] as XmlElement),
    content: all.flatMap((piece) => piece.content),
  }));
  return [...others, ...joined];
}
