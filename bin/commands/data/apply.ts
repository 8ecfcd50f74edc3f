import type { OutputFlags } from '../../flags/operator.ts';
import { previewAndApply } from '../../fleet/change.ts';
import { connect, type RemoteFlags } from '../../remote.ts';
import { type ChangeFileFlags, readChangeFile } from './change-file.ts';

export type ApplyFlags = RemoteFlags & OutputFlags & ChangeFileFlags;

export async function apply(flags: ApplyFlags): Promise<void> {
  const gateway = connect(flags);
  const { input, ...switches } = await readChangeFile(gateway, flags);
  await previewAndApply(gateway, input, { ...flags, ...switches });
}
