import type { Rights } from '../../data/caller.ts';
import type { Call } from '../../data/datastore.ts';
import { errorAt } from '../../data/errors.ts';
import type { Procedure } from '../../data/extensions.ts';
import { childNamed, textOf } from '../../data/tree/tree.ts';
import { childElements, formatElement, ownText } from '../../data/xml/element.ts';
import { NOTIFICATION_NAMESPACE } from '../../data/xml/namespaces.ts';
import { descendant, type Schema } from '../../yang/schema.ts';
import { checkTimes } from '../core/options.ts';
import type { Streams } from '../streams.ts';

/** A mount's `create-subscription`, in a schema that has the module `notifications`. */
export function subscriptionProcedure(schema: Schema, streams: Streams, id: string, rights: Rights): Procedure {
  const run = async ({ path, input }: Call): Promise<undefined> => {
    const [startTime, stopTime] = [textOf(input, 'startTime'), textOf(input, 'stopTime')];
    checkTimes(startTime, stopTime);
    const element = childNamed(input, 'filter')?.any;
    if (element && ownText(element).trim() !== '') {
      const problem =
        'filter takes a subtree, not text; XPath goes in the parameter filter of the URL that is listened to';
      throw errorAt(path, 'invalid-value', problem);
    }
    const isEmpty = element && childElements(element).length + element.attributes.length === 0;
    const filter =
      element && !isEmpty
        ? formatElement({ ...element, namespace: NOTIFICATION_NAMESPACE }, NOTIFICATION_NAMESPACE)
        : undefined;
    await streams.createSubscription(id, { stream: textOf(input, 'stream'), filter, startTime, stopTime }, rights);
  };
  return { node: descendant(schema.root, 'create-subscription'), run };
}
