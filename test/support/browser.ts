import { execFileSync } from 'node:child_process';
import { chromium } from 'playwright-core';
import { atEnd } from './gateway.ts';

/** A page in Chromium that answers the login prompt. `faults` collects script errors, breaches of its policy and requests to other origins. */
export async function openBrowser(origin, httpCredentials?) {
  const executablePath = process.env.CHROMIUM ?? execFileSync('sh', ['-c', 'command -v chromium']).toString().trim();
  const browser = await chromium.launch({ executablePath });
  atEnd(() => browser.close());
  return { browser, ...(await openPage(browser, origin, httpCredentials)) };
}

/** One more, with a login and connections of its own. */
export async function openPage(browser, origin, httpCredentials = { username: 'admin', password: 'admin' }) {
  const context = await browser.newContext({ httpCredentials, viewport: { width: 1280, height: 1000 } });
  context.setDefaultTimeout(60_000);
  const page = await context.newPage();
  const faults = [];
  page.on('pageerror', (error) => faults.push(error.message));
  page.on('console', (message) => /Content.Security.Policy/i.test(message.text()) && faults.push(message.text()));
  page.on('request', (request) => request.url().startsWith(origin) || faults.push(request.url()));
  /** With SCREENSHOTS=DIR, leaves a picture there. */
  const picture = (name) =>
    process.env.SCREENSHOTS && page.screenshot({ path: `${process.env.SCREENSHOTS}/${name}.png` });
  return { page, faults, picture };
}
