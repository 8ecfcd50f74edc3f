import type { FastifyInstance } from 'fastify';
import { highestRole } from '../src/access/grants.ts';
import { demand } from '../src/access/rules.ts';
import { absentAt } from '../src/data/errors.ts';
import { YANGLIB_ROOT } from '../src/gateway/restconf-mounts.ts';
import type { CatalogueEntry } from '../src/mount/schema/folder.ts';
import { YANG_TEXT } from '../src/restconf/modules.ts';
import { quote } from '../src/runtime/suggest.ts';
import { formatSourceId, pickRevision } from '../src/yang/source.ts';
import { send } from './http.ts';

type Catalogue = () => Promise<readonly CatalogueEntry[]>;

/** OpenDaylight's YANGLIB: the text of any module that the gateway has; without a revision, of the newest. */
export function yanglibRoutes(app: FastifyInstance, catalogue: Catalogue): void {
  const schema = { tags: ['gateway'], summary: 'The text of a YANG module', produces: [YANG_TEXT] };
  for (const path of [':name', ':name/', ':name/:revision']) {
    app.get<{ Params: { name: string; revision?: string } }>(
      `${YANGLIB_ROOT}/${path}`,
      { schema: { ...schema, hide: path.endsWith('/') } },
      async ({ params, caller }, reply) => {
        demand({ role: highestRole(caller) }, 'read-only', 'reading a module');
        const { name, revision = '' } = params;
        const fitting = (await catalogue()).filter(
          (entry) => entry.name === name && (!revision || entry.revision === revision),
        );
        const text = await pickRevision(fitting, revision)?.text();
        if (text === undefined) throw absentAt([], `there is no module ${quote(formatSourceId({ name, revision }))}`);
        return send(reply, { status: 200, headers: { 'content-type': YANG_TEXT }, body: [text] });
      },
    );
  }
}
