import { availableParallelism, tmpdir } from 'node:os';
import { join } from 'node:path';
import { defineConfig } from 'vitest/config';

// The time-outs only catch a hang: no test passes or fails by how long it takes.
const timeouts = { testTimeout: 120_000, hookTimeout: 180_000, expect: { poll: { timeout: 60_000, interval: 20 } } };
/** No test may find a login that the developer has saved. */
const env = { XDG_CONFIG_HOME: join(tmpdir(), `ofgate-test-config-${process.pid}`) };
/** A larger young generation spares most collections of short-lived data. */
const execArgv = ['--max-semi-space-size=64'];
const common = { ...timeouts, env, execArgv, setupFiles: 'test/support/clean-up.ts' };
/** A module can be mocked only before it is loaded, so these files cannot share a process with the others. */
const MOCKING = ['test/access/logins.test.ts', 'test/netconf/key-exchange.test.ts', 'test/store/damage.test.ts'];
/** The commands and the tools behind them. Most of these tests start processes, which makes them slow. */
const COMMANDS = [
  'test/{bin,cli,bindings,migration,stress}/**/*.test.ts',
  'test/{simulator,yang}/command.test.ts',
  'test/client/package.test.ts',
];

export default defineConfig({
  test: {
    // Much of a test's time is waiting for a peer, so there are more workers than cores.
    maxWorkers: availableParallelism() + 1,
    globalSetup: 'test/support/published-models.ts',
    projects: [
      {
        test: {
          name: 'unit',
          include: ['test/**/*.test.ts'],
          exclude: ['test/{interop,browser,switches}/**', ...MOCKING, ...COMMANDS],
          isolate: false,
          ...common,
        },
      },
      { test: { name: 'unit-mocking', include: MOCKING, ...common } },
      { test: { name: 'commands', include: COMMANDS, isolate: false, ...common } },
      { test: { name: 'interop', include: ['test/interop/**/*.test.ts'], ...common } },
      {
        test: {
          name: 'switches',
          include: ['test/switches/**/*.test.ts'],
          globalSetup: 'test/switches/named-switches.ts',
          ...common,
        },
      },
      { test: { name: 'browser', include: ['test/browser/**/*.test.ts'], ...common } },
    ],
  },
});
