import { isData } from '../../../src/yang/schema.ts';
import { editResource } from '../../editor.ts';
import { problemOf } from '../../explain.ts';
import type { ChangeFlags } from '../../flags/operator.ts';
import { Models } from '../../fleet/models.ts';
import { selectOne } from '../../fleet/selection.ts';
import { targetOf, type Wanted } from '../../fleet/target.ts';
import { connect, type RemoteFlags } from '../../remote.ts';
import { formatDiff } from '../../terminal/diff.ts';
import { asChange, say, warn } from '../../terminal/text.ts';
import { writing } from '../../writing.ts';

export type EditFlags = RemoteFlags & ChangeFlags;

const CONFIGURATION: Wanted = {
  fits: (node) => isData(node) && node.config && node.kind !== 'root',
  otherwise: 'is not a piece of configuration',
};

export async function edit(id: string, path: string, flags: EditFlags): Promise<void> {
  const gateway = connect(flags);
  await selectOne(gateway, id);
  const schema = await new Models(gateway).schemaOf(id);
  const target = await targetOf(gateway, { ids: [id], schema }, path, CONFIGURATION);
  if (target.node.kind.endsWith('list') && !target.isEntry)
    throw new Error(`${path} is a whole list; edit one entry, or the list's parent`);
  const resource = gateway.at(target.path, id);
  await editResource(resource, async (write) => {
    const preview = await resource.dryRun(write);
    if (preview.validation === 'invalid') throw new Error(`${id} would refuse the change: ${problemOf(preview)}`);
    console.log(await formatDiff([{ node: id, change: preview.change }]));
    if (flags.dryRun) {
      for (const text of preview.warning ?? []) warn(text);
      return say('dry run: nothing was changed');
    }
    let changeId: string | undefined;
    await writing(() =>
      resource.write(write, {
        comment: flags.comment,
        onChange: (given) => {
          changeId = given;
        },
      }),
    );
    say(`changed 1 node${asChange(changeId)}`);
  });
}
