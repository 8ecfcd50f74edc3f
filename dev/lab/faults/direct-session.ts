import { setTimeout as sleep } from 'node:timers/promises';
import { pino } from 'pino';
import { ElementBuilder, formatElement } from '../../../src/data/xml/element.ts';
import { NETCONF_NAMESPACE } from '../../../src/data/xml/namespaces.ts';
import { PROBE } from '../../../src/netconf/client/operations.ts';
import { Session } from '../../../src/netconf/client/session.ts';
import { openSocket, socketLink } from '../../../src/netconf/transport/link.ts';
import { sshLogin } from '../../../src/netconf/transport/ssh.ts';
import type { DeviceKind } from './devices.ts';
import { GIVE_UP_MILLIS } from './run-log.ts';

const LOGIN = {
  algorithms: { isLegacy: false },
  keyKind: undefined,
  admit: () => ({ username: 'admin', passwords: ['admin'] }),
};

/** The ids of the controllers that writers make. */
export const WRITTEN_ID = /\bedit-[a-z]+-\d+-[ab]\b/g;

/** A NETCONF session straight to a switch, past both the gateway and the proxy. */
export class DirectSession {
  private constructor(
    private readonly session: Session,
    private readonly kind: DeviceKind,
  ) {}

  /**
   * Runs `work` with every lock held. Throws if another session has a lock, or if the candidate differs from running.
   */
  static async whileIdle<T>(kind: DeviceKind, port: number, work: (direct: DirectSession) => Promise<T>): Promise<T> {
    const hangUp = new AbortController();
    const deadline = setTimeout(() => hangUp.abort(), GIVE_UP_MILLIS);
    try {
      const socket = await openSocket({ host: '127.0.0.1', port }, hangUp.signal);
      const link = kind.isTcp ? socketLink(socket) : await (await sshLogin(socket, LOGIN)).open('main');
      const limits = { requestTimeoutMillis: 0, rpcLimit: 0, maxReplyBytes: 2 ** 26 };
      const session = new Session(link, { ...limits, log: pino({ level: 'silent' }) });
      await session.hello;
      await sleep(50);
      await session.callFirst(PROBE, 1000);
      const direct = new DirectSession(session, kind);
      await direct.lock();
      const result = await work(direct);
      await session.close('the inspection is over');
      return result;
    } finally {
      clearTimeout(deadline);
      hangUp.abort();
    }
  }

  async written(source = 'running'): Promise<string[]> {
    const content = new ElementBuilder();
    const operation = `<get-config><source><${source}/></source></get-config>`;
    await this.session.call({ xml: operation, effect: 'read', expect: 'data' }, { content });
    return content.elements.flatMap((element) => formatElement(element).match(WRITTEN_ID) ?? []).sort();
  }

  add(controllers: readonly { readonly id: string; readonly port: number }[]): Promise<void> {
    return this.edit(
      controllers.map(
        ({ id, port }) =>
          `<controller><id>${id}</id><ip-address>192.0.2.1</ip-address><port>${port}</port></controller>`,
      ),
    );
  }

  remove(ids: readonly string[]): Promise<void> {
    return this.edit(
      ids.map((id) => `<controller xmlns:nc="${NETCONF_NAMESPACE}" nc:operation="delete"><id>${id}</id></controller>`),
    );
  }

  private async lock(): Promise<void> {
    const { target } = this.kind;
    for (const name of target === 'both' ? ['candidate', 'running'] : [target])
      await this.call(`<lock><target><${name}/></target></lock>`);
    if (target !== 'running' && String(await this.written('candidate')) !== String(await this.written()))
      throw new Error('the candidate differs from running');
  }

  private async edit(controllers: readonly string[]): Promise<void> {
    const target = this.kind.target === 'running' ? 'running' : 'candidate';
    const bridge = `<switch><id>br0</id><controllers>${controllers.join('')}</controllers></switch>`;
    const config = `<capable-switch xmlns="urn:onf:of111:config:yang"><logical-switches>${bridge}</logical-switches></capable-switch>`;
    await this.call(`<edit-config><target><${target}/></target><config>${config}</config></edit-config>`);
    if (target === 'candidate') await this.call('<commit/>');
  }

  private call(operation: string): Promise<void> {
    return this.session.call({ xml: operation, effect: 'write', expect: 'ok' });
  }
}
