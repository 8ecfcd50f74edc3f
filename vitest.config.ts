import { defineConfig } from 'vitest/config';

// The time-outs only catch a hang: no test passes or fails by how long it takes.
const timeouts = { testTimeout: 120_000, hookTimeout: 180_000, expect: { poll: { timeout: 60_000, interval: 20 } } };

export default defineConfig({
  test: {
    // Much of a test's time is waiting for a peer, so no core is set aside.
    maxWorkers: '100%',
    globalSetup: 'test/support/published-models.ts',
    projects: [
      {
        test: {
          name: 'unit',
          include: ['test/**/*.test.ts'],
          exclude: ['test/{interop,browser,switches}/**'],
          ...timeouts,
        },
      },
      { test: { name: 'interop', include: ['test/interop/**/*.test.ts'], ...timeouts } },
      {
        test: {
          name: 'switches',
          include: ['test/switches/**/*.test.ts'],
          globalSetup: 'test/switches/named-switches.ts',
          ...timeouts,
        },
      },
      { test: { name: 'browser', include: ['test/browser/**/*.test.ts'], ...timeouts } },
    ],
  },
});
