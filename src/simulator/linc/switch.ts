import type { Duplex } from 'node:stream';
import { RpcError } from '../../data/errors.ts';
import { encodePath } from '../../data/path/path.ts';
import { chunksToString } from '../../data/sink.ts';
import { updateAt, withChild, withoutChildren } from '../../data/tree/edit.ts';
import { childNamed, childrenNamed, type DataNode, emitChildren, find, stepOf } from '../../data/tree/tree.ts';
import {
  attributeOf,
  childElement,
  childElements,
  childText,
  parseXml,
  type XmlElement,
} from '../../data/xml/element.ts';
import { escapeAttribute } from '../../data/xml/escape.ts';
import { NETCONF_NAMESPACE } from '../../data/xml/namespaces.ts';
import { XmlWriter } from '../../data/xml/writer.ts';
import type { Schema } from '../../yang/schema.ts';
import type { SimulatedModel } from '../device.ts';
import { applyChange } from './edits.ts';
import { asLincConfig } from './factory.ts';
import { replyData } from './replies.ts';
import { type LincChange, LincCrash, lincError, readChanges } from './request.ts';
import { type Responder, serveLincSession } from './wire.ts';

/** An OF-CONFIG 1.1.1 switch that misbehaves as LINC does. */
export class LincSwitch {
  private readonly schema: Schema;
  private readonly factory: DataNode;
  private running: DataNode;
  private startup: DataNode;
  /** The controllers that edits have added, as they were then, by path. */
  private readonly opened = new Map<string, DataNode | undefined>();
  private lastSessionId = 0;

  constructor(model: SimulatedModel, index: number, hasQueues = true) {
    this.schema = model.schema;
    this.factory = asLincConfig(model.initialConfig(index), hasQueues);
    this.running = this.factory;
    this.startup = this.factory;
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
      content = this.perform(request) ?? '<ok/>';
    } catch (error) {
      if (error instanceof LincCrash) {
        this.restart(error.loses);
        return {};
      }
      const [{ tag, type }] = (error instanceof RpcError ? error : lincError('malformed-message')).details;
      content = `<rpc-error><error-tag>${tag}</error-tag><error-type>${type}</error-type><error-severity>error</error-severity></rpc-error>`;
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
        this.edit(request);
        return undefined;
      case 'copy-config':
        if (datastore('source') !== 'running' || datastore('target') !== 'startup') throw lincError('invalid-value');
        this.startup = this.running;
        return undefined;
      case 'delete-config':
        if (datastore('target') !== 'startup') throw lincError('invalid-value');
        this.startup = this.factory;
        return undefined;
      case 'kill-session':
        throw new LincCrash('nothing');
      case 'close-session':
        return undefined;
      default:
        throw lincError('invalid-value');
    }
  }

  /** LINC has no rollback, so the changes before an error stay. It overlooks `test-only`. */
  private edit(request: XmlElement): void {
    const config = childElement(request, 'config');
    const onError = childText(request, 'error-option');
    if (onError === 'rollback-on-error') throw lincError('invalid-value');
    if (!config) throw lincError('malformed-message');
    const errors: unknown[] = [];
    for (const change of readChanges(
      this.schema,
      config,
      this.running,
      childText(request, 'default-operation') ?? 'merge',
    )) {
      try {
        this.make(change);
      } catch (error) {
        errors.push(error);
        if (onError !== 'continue-on-error') break;
      }
    }
    if (errors.length > 0) throw errors[0];
  }

  private make(change: LincChange): void {
    const { path, data } = change;
    const isOpened = data.schema.name === 'controller' && !find(this.running, path);
    this.running = applyChange(this.running, change, (at) => this.opened.get(encodePath(at)) ?? find(this.factory, at));
    if (isOpened) this.opened.set(encodePath(path), find(this.running, path));
  }

  private restart(lost: LincCrash['loses']): void {
    if (lost === 'nothing') return;
    const top = childNamed(this.running, 'capable-switch') as DataNode;
    const path = [top, childNamed(top, 'resources') as DataNode].map(stepOf);
    const certificatesIn = (config: DataNode): DataNode[] => childrenNamed(find(config, path), 'external-certificate');
    const base = lost === 'everything' ? this.factory : this.running;
    this.running = updateAt(base, path, (resources) =>
      certificatesIn(this.startup).reduce(withChild, withoutChildren(resources, certificatesIn(base))),
    );
  }

  /** LINC ignores filters. */
  private report(config: DataNode, isGet: boolean): string {
    if (isGet && childNamed(config, 'capable-switch', 'resources', 'queue')) throw new LincCrash('nothing');
    const writer = new XmlWriter(this.schema);
    emitChildren(replyData(this.schema, config, isGet), writer);
    return `<data>${chunksToString(writer.finish())}</data>`;
  }
}
