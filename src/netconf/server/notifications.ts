import { missingElement, rpcError } from '../../data/errors.ts';
import { dataOf } from '../../data/json/syntax.ts';
import { chunksToString } from '../../data/sink.ts';
import { emit } from '../../data/tree/tree.ts';
import { childElement, childElements, childText, type XmlElement } from '../../data/xml/element.ts';
import { NOTIFICATION_NAMESPACE, STREAMS_NAMESPACE } from '../../data/xml/namespaces.ts';
import { XmlWriter } from '../../data/xml/writer.ts';
import { quote } from '../../runtime/suggest.ts';
import { startTimer } from '../../runtime/timer.ts';
import { descendant, type Schema } from '../../yang/schema.ts';
import { protocolError } from './parameters.ts';

interface LoggedEvent {
  readonly millis: number;
  readonly name: string;
  /** The XML is written on first use: most events of most servers are never read. */
  xml(): string;
}

interface Subscription {
  take(event: LoggedEvent): void;
  timer: NodeJS.Timeout | undefined;
}

const STREAM = 'NETCONF';
const LOGGED_EVENTS = 1000;

/** The one event stream of a server, with its log for replay (RFC 5277). */
export class EventLog {
  private readonly createdAt = Date.now();
  private agedAt: number | undefined;
  private readonly log: LoggedEvent[] = [];
  /** By session id. */
  private readonly subscriptions = new Map<number, Subscription>();

  constructor(private readonly schema: Schema) {}

  /** The content of `/netconf`, as a plain object. */
  get streams(): object {
    const stream = {
      name: STREAM,
      description: 'Every event of this server',
      replaySupport: true,
      replayLogCreationTime: new Date(this.createdAt).toISOString(),
      replayLogAgedTime: this.agedAt && new Date(this.agedAt).toISOString(),
    };
    return { streams: { stream } };
  }

  /** `name` is a top-level notification, and `content` gives its JSON as a plain object. */
  publish(name: string, content: () => object): void {
    const millis = Date.now();
    let xml: string | undefined;
    const write = (): string => {
      const writer = new XmlWriter(this.schema);
      emit(dataOf(this.schema, descendant(this.schema.root, name), content()), writer);
      return envelope(millis, chunksToString(writer.finish()));
    };
    const event = { millis, name, xml: () => (xml ??= write()) };
    if (this.log.push(event) > LOGGED_EVENTS) this.agedAt = this.log.shift()?.millis;
    for (const subscription of this.subscriptions.values()) subscription.take(event);
  }

  /**
   * Checks a `create-subscription`, and returns a function that starts it, to call once the `ok` is sent. A filter
   * selects notifications by name alone.
   */
  prepare(request: XmlElement, sessionId: number, send: (xml: string) => void): () => void {
    const stream = childText(request, 'stream') ?? STREAM;
    const [start, stop] = ['startTime', 'stopTime'].map((name) => timeIn(request, name));
    if (this.subscriptions.has(sessionId))
      throw rpcError('protocol', 'operation-failed', 'this session has a subscription');
    if (stream !== STREAM)
      throw protocolError('bad-element', `there is no stream ${quote(stream)}`, { element: 'stream' });
    if (stop !== undefined && start === undefined) throw missingElement([], 'startTime', 'stopTime needs a startTime');
    if (start !== undefined && start > Date.now())
      throw protocolError('bad-element', 'startTime is in the future', { element: 'startTime' });
    if (start !== undefined && stop !== undefined && stop < start)
      throw protocolError('bad-element', 'stopTime is before startTime', { element: 'stopTime' });
    const filter = childElement(request, 'filter');
    const names = filter && childElements(filter).map(({ name }) => name);
    const take = ({ millis, name, xml }: LoggedEvent): void => {
      if (millis >= (start ?? 0) && millis <= (stop ?? millis) && (names?.includes(name) ?? true)) send(xml());
    };
    const mark = (name: string): void => send(envelope(Date.now(), `<${name} xmlns="${STREAMS_NAMESPACE}"/>`));
    return () => {
      if (start !== undefined) {
        for (const event of this.log) take(event);
        mark('replayComplete');
      }
      const complete = (): void => {
        this.unsubscribe(sessionId);
        mark('notificationComplete');
      };
      this.subscriptions.set(sessionId, {
        take,
        timer: stop === undefined ? undefined : startTimer(Math.max(0, stop - Date.now()), complete),
      });
    };
  }

  unsubscribe(sessionId: number): void {
    clearTimeout(this.subscriptions.get(sessionId)?.timer);
    this.subscriptions.delete(sessionId);
  }
}

function timeIn(request: XmlElement, name: string): number | undefined {
  const text = childText(request, name);
  if (text !== undefined && Number.isNaN(Date.parse(text)))
    throw protocolError('bad-element', `${name} is not a time`, { element: name });
  return text === undefined ? undefined : Date.parse(text);
}

function envelope(millis: number, content: string): string {
  return `<notification xmlns="${NOTIFICATION_NAMESPACE}"><eventTime>${new Date(millis).toISOString()}</eventTime>${content}</notification>`;
}
