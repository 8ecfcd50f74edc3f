import { coalesced } from './pacing.ts';

const QUIET_MILLIS = 20_000;

/** Speaks to screen readers, through the page's polite live region. */
export class Announcer {
  private news: string | undefined;
  private readonly tell = coalesced(() => {
    if (this.news !== undefined) this.say(this.news);
  }, QUIET_MILLIS);

  constructor(private readonly region: HTMLElement) {}

  /** For what the user did, or must know now. */
  say(text: string): void {
    this.news = undefined;
    this.region.textContent = text;
  }

  /** For what happens by itself. Only the latest is told, and seldom. */
  mention(text: string): void {
    this.news = text;
    this.tell();
  }

  forget(): void {
    this.news = undefined;
  }
}
