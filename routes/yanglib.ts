import type { FastifyInstance } from 'fastify';
import { absentAt } from '../src/data/errors.ts';
import type { CatalogueEntry } from '../src/mount/folder.ts';
import { YANG_TEXT } from '../src/restconf/modules.ts';
import { YANGLIB_ROOT } from '../src/restconf/mounts.ts';
import type { Restconf } from '../src/restconf/service.ts';
import { quote } from '../src/runtime/suggest.ts';
import { formatSourceId, pickRevision } from '../src/yang/source.ts';
import { send } from './http.ts';

export type Catalogue = () => Promise<readonly CatalogueEntry[]>;

/** OpenDaylight's YANGLIB: the text of any module that the gateway has; without a revision, of the newest. */
export function yanglibRoutes(app: FastifyInstance, catalogue: Catalogue, restconf: Restconf): void {
  app.get<{ Params: { name: string; revision?: string } }>(
    `${YANGLIB_ROOT}/:name/:revision?`,
    async (request, reply) => {
      const { name, revision = '' } = request.params;
      const fitting = (await catalogue()).filter(
        (entry) => entry.name === name && (!revision || entry.revision === revision),
      );
      const text = await pickRevision(fitting, revision)?.text();
      if (text !== undefined) return send(reply, { status: 200, headers: { 'content-type': YANG_TEXT }, body: [text] });
      const error = absentAt([], `there is no module ${quote(formatSourceId({ name, revision }))}`);
      return send(reply, { ...restconf.refuse(request, error), status: 404 });
    },
  );
}
