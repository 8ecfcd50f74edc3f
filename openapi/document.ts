import { CHUNK_LENGTH } from '../src/data/sink.ts';
import type { Interruptible } from '../src/runtime/interruptible.ts';
import { pacer } from '../src/runtime/pace.ts';
import { MANIFEST } from '../src/runtime/package.ts';
import { Components, type OpenApiObject } from './components.ts';
import { type DescribedDatastore, PathWriter } from './paths.ts';
import { ID_MARK, MOUNT_MARK } from './resource-paths.ts';
import { coverageOf, type DocumentScope } from './scope.ts';

/** A document's `paths` and `components` as JSON, for all mounts of one schema. Marks stand where mounts differ. */
export interface DocumentTemplate {
  readonly chunks: readonly string[];
  readonly length: number;
  readonly hasRoot: boolean;
  /** The depth of the document, if `max-nodes` has lowered it. */
  readonly cutAt: number | undefined;
}

/** What differs between the documents of one template. */
export interface TemplateValues {
  readonly title: string;
  /** Where the gateway's paths start. */
  readonly server: string;
  /** `mountPath` and `id` are percent-encoded, and empty for the gateway itself. */
  readonly mountPath: string;
  readonly id: string;
  /** Routes that no model describes. */
  readonly fixedPaths: OpenApiObject;
  readonly securitySchemes: OpenApiObject;
}

const SECURITY_MARK = '\0security';

export function* buildTemplate(datastore: DescribedDatastore, scope: DocumentScope): Interruptible<DocumentTemplate> {
  const coverage = yield* coverageOf(datastore.schema, scope);
  const chunks: string[] = [];
  let pieces: string[] = [];
  let length = 0;
  let flushedAt = 0;
  const write = (piece: string): void => {
    pieces.push(piece);
    length += piece.length;
    if (length - flushedAt < CHUNK_LENGTH) return;
    chunks.push(pieces.join(''));
    [pieces, flushedAt] = [[], length];
  };
  const components = new Components();
  // A path is not put through `JSON.stringify`, which would escape the marks. YANG identifiers need no escaping.
  yield* new PathWriter(datastore, components, (path, item) => write(`,"${path}":${JSON.stringify(item)}`)).cover(
    coverage,
  );
  write(`},"components":{"securitySchemes":${SECURITY_MARK}`);
  for (const piece of components.pieces()) {
    write(piece);
    if (pieces.length === 0) yield;
  }
  chunks.push(`${pieces.join('')}}}`);
  return { chunks, length, hasRoot: coverage.hasRoot, cutAt: coverage.isCut ? coverage.extent.depth : undefined };
}

export async function* render(
  template: DocumentTemplate,
  { title, server, mountPath, id, fixedPaths, securitySchemes }: TemplateValues,
): AsyncIterable<string> {
  const { cutAt, hasRoot } = template;
  const description =
    cutAt &&
    `This model is large, so only ${cutAt === 1 ? 'its top level is' : `${cutAt} levels are`} shown. Choose a module or a subtree for more.`;
  const paths = hasRoot ? fixedPaths : {};
  const head = {
    openapi: '3.0.3',
    info: { title, description, version: MANIFEST.version },
    servers: [{ url: server }],
    security: Object.keys(securitySchemes).map((name) => ({ [name]: [] })),
    paths,
  };
  yield JSON.stringify(head).slice(0, -'}}'.length);
  const pause = pacer();
  for (const [index, chunk] of template.chunks.entries()) {
    const filled = chunk
      .replaceAll(MOUNT_MARK, () => mountPath)
      .replaceAll(ID_MARK, () => id)
      .replace(SECURITY_MARK, () => JSON.stringify(securitySchemes));
    yield index === 0 && Object.keys(paths).length === 0 ? filled.replace(/^,/, '') : filled;
    await pause();
  }
}
