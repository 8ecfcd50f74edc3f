import type { XmlHandler } from '../../data/xml/scanner.ts';
import type { XmlTag } from '../../data/xml/tag.ts';
import { getConfig } from '../../netconf/client/operations.ts';
import type { Session } from '../../netconf/client/session.ts';
import type { Schema } from '../../yang/schema.ts';
import type { SharedNamespace } from '../profiles/profile.ts';
import { isAnswered } from './discovery.ts';

/** `shared` as this device uses it; undefined if the device is set to use its modules' own namespaces. */
export async function probeNamespace(
  session: Session,
  shared: SharedNamespace,
  { root }: Schema,
): Promise<SharedNamespace | undefined> {
  const tops = new TopElements();
  for (const operation of [getConfig(shared.sample), getConfig()]) {
    if (tops.namespaces.size === 0) await isAnswered(session, operation, tops);
  }
  const shown = (name: string): string | undefined => tops.namespaces.get(name);
  if (root.children.some((top) => shared.holds(top) && shown(top.name) === top.module.namespace)) return undefined;
  return { ...shared, holds: (top) => shared.holds(top) || shown(top.name) === shared.namespace };
}

class TopElements implements XmlHandler {
  /** By the element's name. */
  readonly namespaces = new Map<string, string>();
  private depth = 0;

  open({ name, namespace }: XmlTag): void {
    if (this.depth++ === 0) this.namespaces.set(name, namespace);
  }

  text(): void {}

  close(): void {
    this.depth--;
  }
}
