import type { XmlHandler } from '../../data/xml/scanner.ts';
import type { XmlTag } from '../../data/xml/tag.ts';
import { get, getConfig, type Operation } from '../../netconf/client/operations.ts';
import type { Session } from '../../netconf/client/session.ts';
import { modulesFor, type ProbeResult } from '../profiles/of-config-modules.ts';
import { isAnswered } from './discovery.ts';
import type { LoadedSchema } from './schemas.ts';

const TOP = 'capable-switch';

/** Whether the device may be an OF-CONFIG switch whose model it has not supplied. */
export function needsProbe({ schema, unavailable }: LoadedSchema, capabilities: readonly string[]): boolean {
  if (schema.root.named.has(TOP)) return false;
  const namespaces = [...capabilities, ...unavailable.map(({ module }) => module.namespace)];
  return namespaces.some(isOnf) || !schema.root.children.some(({ config, name }) => config && name !== 'nacm');
}

/** Reads the device, keeping only the shape of its `capable-switch`. `assumed` is the namespace if it shows none. */
export async function probe(session: Session, capabilities: readonly string[], assumed?: string): Promise<ProbeResult> {
  const shape = new ShapeCollector();
  const read = (operation: Operation): Promise<boolean> => isAnswered(session, operation, shape);
  const obeysFilters = (await read(getConfig(''))) && shape.namespace === undefined;
  for (const operation of [getConfig(), get()]) {
    if (shape.namespace === undefined) await read(operation);
  }
  const namespace = shape.namespace ?? capabilities.find(isOnf)?.split('?')[0] ?? assumed ?? '';
  const found = modulesFor(namespace, shape, capabilities);
  return { modules: found.map((module) => ({ ...module, origin: 'device-advertised', isProbed: true })), obeysFilters };
}

function isOnf(namespace: string): boolean {
  return /^urn:onf:.*config/.test(namespace);
}

const MAX_REMEMBERED = 1000;

class ShapeCollector implements XmlHandler {
  /** The namespace of `capable-switch`. */
  namespace: string | undefined;
  readonly namespaces = new Set<string>();
  readonly pairs = new Set<string>();
  private readonly names: string[] = [];

  open({ name, namespace }: XmlTag): void {
    const { names } = this;
    if (names.length === 0 && name === TOP) this.namespace = namespace;
    if (names[0] === TOP && this.pairs.size + this.namespaces.size < MAX_REMEMBERED) {
      this.pairs.add(`${names.at(-1)}/${name}`);
      this.namespaces.add(namespace);
    }
    names.push(name);
  }

  text(): void {}

  close(): void {
    this.names.pop();
  }
}
