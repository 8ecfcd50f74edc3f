// The layers of docs/architecture.md, top first. A folder may import only from those below it.
const LAYERS = [
  'bin',
  'routes',
  'openapi',
  'src/bindings',
  'src/stress',
  'src/migration',
  'src/client',
  'src/simulator',
  'src/gateway',
  'src/compat',
  'src/cluster',
  'src/restconf',
  'src/alerts',
  'src/fleet',
  'src/history',
  'src/streams',
  'src/inventory',
  'src/mount',
  'src/access',
  'src/store',
  'src/netconf',
  'src/data',
  'src/yang',
  'src/runtime',
];

const within = (folders) => `^(${folders.join('|')})/`;
const PRODUCT = ['bin', 'routes', 'openapi', 'src', 'web'];

const forbid = (name, comment, from, to) => ({ name, comment, severity: 'error', from, to });

export default {
  forbidden: [
    forbid('no-circles', 'Files must not import each other in a circle, not even for types.', {}, { circular: true }),
    ...LAYERS.slice(1).map((layer, index) =>
      forbid(
        'imports-point-down',
        `${layer} may import only from the layers below it.`,
        { path: within([layer]) },
        { path: within(LAYERS.slice(0, index + 1)) },
      ),
    ),
    forbid(
      'every-folder-has-a-layer',
      'Give the new folder a place in LAYERS.',
      {},
      { path: '^src/', pathNot: within(LAYERS) },
    ),
    forbid(
      'client-stands-alone',
      'Programs that use ofgate/client must not load the server.',
      { path: within(['src/client']) },
      { path: within(PRODUCT), pathNot: within(['src/client']) },
    ),
    forbid(
      'pages-stand-alone',
      'The pages run in a browser.',
      { path: within(['web']) },
      { path: within(PRODUCT), pathNot: within(['web']) },
    ),
    forbid(
      'no-development-code',
      'These folders are not installed with the product.',
      { path: within(PRODUCT) },
      { path: within(['bench', 'dev', 'test']) },
    ),
  ],
  options: {
    // dependency-cruiser cannot call TypeScript 7, which has no JavaScript API.
    parser: 'swc',
    tsPreCompilationDeps: true,
    includeOnly: within([...PRODUCT, 'bench', 'dev', 'test']),
    exclude: '^src/client/generated/',
    skipAnalysisNotInRules: true,
  },
};
