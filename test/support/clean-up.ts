import { afterAll, vi } from 'vitest';
import { runCleanUps } from './scratch.ts';

// Test files share their process and their modules, since loading those anew would take most of the suite's time. So
// each file leaves nothing behind for the next.
afterAll(async () => {
  vi.useRealTimers();
  vi.restoreAllMocks();
  vi.unstubAllEnvs();
  await runCleanUps();
});
