import { withEntries, withTexts } from '../../data/tree/edit.ts';
import { branchOf, type DataNode } from '../../data/tree/tree.ts';

/** What LINC's `get-config` never shows, as "parent/child". */
const UNKNOWN = /\/(configuration-points|enabled|lost-connection-behavior|flow-table)$|^queue\/(id|port)$/;

/** The plain simulator's factory configuration, as LINC would show it. */
export function asLincConfig(data: DataNode, hasQueues: boolean): DataNode {
  if (data.value) return data;
  const kept = [...data.children.values()].filter(
    ({ schema }) => !UNKNOWN.test(`${data.schema.name}/${schema.name}`) && (hasQueues || schema.name !== 'queue'),
  );
  const shown = branchOf(
    data.schema,
    kept.map((member) => asLincConfig(member, hasQueues)),
  );
  if (data.schema.name !== 'advertised') return shown;
  return withTexts(withEntries(shown, 'rate', ['other']), { pause: 'unsupported' });
}
