import type { Duplex } from 'node:stream';
import { RpcError } from '../../data/errors.ts';
import { dataOf } from '../../data/json/syntax.ts';
import { chunksToString } from '../../data/sink.ts';
import { mergeTrees } from '../../data/tree/edit.ts';
import { type DataNode, emitChildren, textOf } from '../../data/tree/tree.ts';
import { attributeOf, childElement, childElements, parseXml, type XmlElement } from '../../data/xml/element.ts';
import { escapeAttribute } from '../../data/xml/escape.ts';
import { NETCONF_NAMESPACE } from '../../data/xml/namespaces.ts';
import { XmlWriter } from '../../data/xml/writer.ts';
import type { SimulatedModel } from '../device.ts';
import { applyChange, lincError, readChanges } from './edits.ts';
import { type Responder, serveLincSession } from './wire.ts';

const PORT_DELAY_MILLIS = 150;
const NO_RATE = '<current><rate>invalid</rate></current>';
const OFFLINE = {
  resources: { port: [{ 'resource-id': 'OfflineResource-Port3', configuration: { 'admin-state': 'down' } }] },
};

/** An OF-CONFIG 1.1.1 switch that misbehaves as LINC does. */
export class LincSwitch {
  private running: DataNode;
  private startup: DataNode;
  private lastSessionId = 0;

  constructor(
    private readonly model: SimulatedModel,
    index: number,
  ) {
    this.running = model.initialConfig(index);
    this.startup = this.running;
  }

  serve(stream: Duplex): void {
    serveLincSession(stream, ++this.lastSessionId, this.respond);
  }

  private readonly respond: Responder = (message) => {
    let id = 'undefined';
    let request: XmlElement | undefined;
    let content: string;
    try {
      const rpc = parseXml(message);
      id = attributeOf(rpc, 'message-id') ?? id;
      [request] = childElements(rpc);
      if (request?.name === 'kill-session') return {};
      content = this.perform(request) ?? '<ok/>';
    } catch (error) {
      const tag = error instanceof RpcError ? error.tag : 'malformed-message';
      content = `<rpc-error><error-type>protocol</error-type><error-tag>${tag}</error-tag><error-severity>error</error-severity></rpc-error>`;
    }
    const reply = `<rpc-reply message-id="${escapeAttribute(id)}" xmlns="${NETCONF_NAMESPACE}">${content}</rpc-reply>`;
    return { reply, isLast: request?.name === 'close-session' };
  };

  private perform(request: XmlElement | undefined): string | undefined {
    const datastore = (parameter: string): string | undefined =>
      childElements(childElement(request, parameter))[0]?.name;
    switch (request?.name) {
      case 'get':
      case 'get-config':
        if (childElements(childElement(request, 'filter')).length > 1) throw lincError('malformed-message');
        return this.report(datastore('source') === 'startup' ? this.startup : this.running, request.name === 'get');
      case 'edit-config':
        if (datastore('target') !== 'running') throw lincError('invalid-value');
        this.edit(childElement(request, 'config'));
        return undefined;
      case 'copy-config':
        if (datastore('source') !== 'running' || datastore('target') !== 'startup') throw lincError('operation-failed');
        this.startup = this.running;
        return undefined;
      case 'close-session':
        return undefined;
      default:
        throw lincError('invalid-value');
    }
  }

  /** LINC has no rollback: the changes before an error stay. */
  private edit(config: XmlElement | undefined): void {
    if (!config) throw lincError('malformed-message');
    const { schema } = this.model;
    for (const change of readChanges(schema, config, textOf(this.running, 'capable-switch', 'id'))) {
      const after = applyChange(schema, this.running, change);
      if (change.data.schema.name !== 'port') this.running = after;
      else {
        setTimeout(() => {
          this.running = applyChange(schema, this.running, change);
        }, PORT_DELAY_MILLIS).unref();
      }
    }
  }

  /** LINC ignores filters, and includes the state of controllers even in the reply to `get-config`. */
  private report(config: DataNode, withState: boolean): string {
    const { schema } = this.model;
    const full = this.model.withState(config, new Set());
    const writer = new XmlWriter(schema);
    const offline = dataOf(schema, schema.root, { 'capable-switch': OFFLINE });
    emitChildren(mergeTrees(withState ? full : withControllerState(config, full), offline), writer);
    // LINC has no name for the rate of a port that is down, and sends "invalid".
    const xml = chunksToString(writer.finish()).replaceAll(
      '<features><advertised>',
      `<features>${withState ? NO_RATE : ''}<advertised>`,
    );
    return `<data>${xml}</data>`;
  }
}

function withControllerState(config: DataNode, full: DataNode): DataNode {
  if (config.schema.name === 'controller') return full;
  const children = [...config.children].map(
    ([id, member]) => [id, withControllerState(member, full.children.get(id) ?? member)] as const,
  );
  return { ...config, children: new Map(children) };
}
