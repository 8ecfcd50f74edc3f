import { expect } from 'vitest';

export const MARKUP = '<img src=x onerror=alert(1)><b>bold</b>';
export const asXml = (text) => text.replaceAll('&', '&amp;').replaceAll('<', '&lt;');

/** A node that fails at once, and for good. */
export const failing = (id, port, leaves = {}) => ({
  'node-id': id,
  host: '127.0.0.1',
  port,
  'tcp-only': true,
  'max-connection-attempts': 1,
  ...leaves,
});

/** What a person sees on the status page, and does there. Each `expect…` waits for its matcher to hold. */
export function statusPage(page) {
  const textsOf = async (locator) => (await locator.allInnerTexts()).map((text) => text.replace(/\s+/g, ' ').trim());
  const link = (id) => page.locator('#node-rows').getByRole('link', { name: id, exact: true });
  const form = page.getByRole('form', { name: 'Add a device' });
  return {
    link,
    form,
    expectTexts: (selector) => expect.poll(() => textsOf(page.locator(selector))),
    expectText: (selector) => expect.poll(async () => (await textsOf(page.locator(`${selector}:visible`))).join('\n')),
    expectRow: (id) => expect.poll(async () => (await textsOf(link(id).locator('xpath=ancestor::tr')))[0]),
    expectTiles: (group, kind) =>
      expect.poll(() => textsOf(page.getByRole('list', { name: `${kind} of ${group}`, exact: true }).locator('li'))),
    /** The label or the text of what has the focus. */
    focused: () =>
      page.evaluate(() => {
        const { ariaLabel, labels, textContent } = document.activeElement;
        return (ariaLabel ?? labels?.[0]?.textContent.trim().split(/\s/)[0] ?? textContent).trim();
      }),
    visit: (id) =>
      page.evaluate(
        (hash) => {
          location.hash = hash;
        },
        `#node=${encodeURIComponent(id)}`,
      ),
    async add(fields) {
      for (const [label, value] of Object.entries(fields))
        await form.getByLabel(new RegExp(`^\\s*${label}`)).fill(String(value));
      await form.getByRole('button', { name: 'Add' }).click();
    },
  };
}
