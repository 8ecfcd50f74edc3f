import type { ClientChannel } from 'ssh2';
import { LoginRefused } from './link.ts';

// SSH has a message for an expired password (RFC 4252 §8), but most servers say it in words: in a banner, in a
// keyboard-interactive prompt, or on the channel in place of the hello.

const STATEMENT =
  /password(?: for \S+)? (?:has |is )?expired|password change (?:is )?required|password (?:needs to|must) be changed|(?:must|required to) change (?:your|the) password/i;
/** A banner may tell every user what to do "if your password has expired". */
const CONDITION = /\b(?:if|when|once|unless)\b/i;
const ASKS_FOR_NEW = /\bnew (?:\w+ )?password|change (?:it |(?:the |your )?password )?now\b.*\?/i;
const ENDS_IN_PROMPT = /(?:password|[?\]]) ?:? *$/i;
/** A device may warn of the expiry and still let the user in, so its hello is given this long to follow. */
const GRACE_MILLIS = 2000;
/** OpenSSH drops what a subsystem writes to stderr, and so its own notice too. Only the exit status is left. */
const SILENT_EXIT = `the login worked, but the "netconf" subsystem exited with status 1 (as on OpenSSH when the password has expired)`;
const MAX_HEARD_LENGTH = 4096;

/** Listens to what a device says during a login, for word that the password has expired. */
export class PasswordExpiry {
  private isStated = false;

  constructor(
    private readonly username: () => string | undefined,
    private readonly fail: (error: Error) => void,
  ) {}

  /** The cause of a failed login, if the device has said that the password has expired. */
  get cause(): Error | undefined {
    if (!this.isStated) return undefined;
    const user = JSON.stringify(this.username());
    return new LoginRefused(`the password for ${user} has expired, and the device wants a new one`);
  }

  hear(text: string): void {
    const sentences = text.slice(0, MAX_HEARD_LENGTH).split(/[.!\n]/);
    this.isStated ||= sentences.some((sentence) => STATEMENT.test(sentence) && !CONDITION.test(sentence));
  }

  /** Ends the login, and gives true, if the prompt is for a new password. An answer to it could set one. */
  refuses(prompt: string): boolean {
    const asksForNew = ASKS_FOR_NEW.test(prompt.slice(0, MAX_HEARD_LENGTH));
    if (asksForNew) this.giveUp();
    return asksForNew;
  }

  giveUp(): void {
    this.isStated = true;
    this.fail(this.cause as Error);
  }

  /** Listens to both streams of the channel until the hello begins. */
  watch(channel: ClientChannel): void {
    let heard = '';
    let timer: NodeJS.Timeout | undefined;
    const stop = (): void => {
      clearTimeout(timer);
      channel.off('data', listen);
      channel.stderr.off('data', listen);
    };
    const listen = (bytes: Buffer | string): void => {
      heard = (heard + bytes.toString()).slice(-MAX_HEARD_LENGTH);
      if (/<(?:[\w.-]+:)?(?:hello|capability)\b/.test(heard)) {
        this.isStated = false;
        stop();
        return;
      }
      this.hear(heard);
      const lastLine = heard.slice(heard.lastIndexOf('\n') + 1);
      if (ENDS_IN_PROMPT.test(lastLine) && (this.isStated || ASKS_FOR_NEW.test(lastLine))) this.giveUp();
      else if (this.isStated) timer ??= setTimeout(() => this.giveUp(), GRACE_MILLIS);
    };
    // A listener that came before the session's would start the flow, and the session would miss the hello.
    channel.once('resume', () => channel.on('data', listen));
    channel.once('close', (status: unknown) => {
      stop();
      if (status === 1 && heard === '') this.fail(new Error(SILENT_EXIT));
    });
    channel.stderr.on('data', listen);
    listen('');
  }
}
