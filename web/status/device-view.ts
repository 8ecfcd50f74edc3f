import type { Announcer } from './announcer.ts';
import { explorerUrl } from './api.ts';
import type { DeviceFacts } from './device-facts.ts';
import { DeviceMonitor } from './device-monitor.ts';
import type { NodeDirectory } from './directory.ts';
import { element, hasFocus, part, setNote, setState, setText } from './elements.ts';
import { EventList } from './event-log.ts';
import type { Node } from './nodes.ts';
import { describePorts, SwitchDrawing } from './switch-drawing.ts';
import type { CapableSwitch } from './switch-model.ts';
import { clipped, counted, figure, joined } from './wording.ts';

const MOST_FAILURES = 50;

/** What has been found out about the device in view. */
interface Findings {
  facts?: DeviceFacts;
  found?: CapableSwitch;
  trouble?: string;
  isHearing?: boolean;
  /** What a screen reader last had reason to hear. */
  summary?: string;
}

/** One device: its status, its drawing if it is a switch, and its events. */
export class DeviceView {
  private readonly heading = part('device-heading');
  private readonly drawing = new SwitchDrawing();
  private readonly events = new EventList(part('event-list'));
  private monitor: DeviceMonitor | undefined;
  private findings: Findings = {};

  constructor(
    private readonly directory: NodeDirectory,
    private readonly announcer: Announcer,
  ) {
    part('skip-to-events').addEventListener('click', () => part('event-list').focus());
  }

  open(id: string): void {
    this.close();
    const note = (more: Findings): void => {
      Object.assign(this.findings, more);
      this.paint();
    };
    setText(this.heading, clipped(id));
    part<HTMLAnchorElement>('explorer').href = explorerUrl(id);
    this.monitor = new DeviceMonitor(id, {
      learnt: (facts) => {
        if (!facts.model) this.drawing.clear();
        showFailures(facts.failures);
        note({ facts, ...(!facts.model && { found: undefined, trouble: undefined }) });
      },
      draw: (found) => {
        this.drawing.draw(found);
        note({ found });
      },
      trouble: (trouble) => note({ trouble }),
      hearing: (isHearing) => note({ isHearing }),
      log: (entry) => this.events.add(entry),
    });
    this.draw();
  }

  close(): void {
    const { monitor } = this;
    this.monitor = undefined;
    monitor?.end();
    this.forget();
    this.events.clear();
  }

  focus(): void {
    this.heading.focus();
  }

  draw(): void {
    if (!this.monitor) return;
    const node = this.directory.get(this.monitor.id);
    this.monitor.update(node?.condition);
    if (!node) this.forget();
    this.paint();
  }

  private forget(): void {
    this.findings = {};
    this.drawing.clear();
    showFailures([]);
  }

  private paint(): void {
    if (!this.monitor) return;
    const node = this.directory.get(this.monitor.id);
    const { facts, found, trouble } = this.findings;
    const isConnected = node?.condition.status === 'connected';
    const status = part('device-status');
    status.hidden = !node;
    if (node) setState(status, node.condition.status);
    const explorer = part('explorer');
    const hasDocument = isConnected && facts !== undefined && !facts.isSchemaless;
    if (!hasDocument && hasFocus(explorer)) this.focus();
    explorer.hidden = !hasDocument;
    setNote(part('device-trouble'), isConnected ? trouble && clipped(trouble, 1000) : this.absenceOf(node));
    setNote(part('device-remark'), isConnected && !trouble ? remarkOn(this.findings) : undefined);
    setText(part('event-sources'), isConnected ? sourcesOf(this.findings) : 'None come while it is not connected.');
    showFacts(node, this.findings);
    this.drawing.setStale(!isConnected || trouble !== undefined);
    if (!node || (isConnected && (!facts || (facts.model && !found)))) return;
    const summary = joined(
      node.condition.status.replaceAll('-', ' '),
      isConnected && found && describePorts(found.ports),
    );
    if (this.findings.summary !== undefined && summary !== this.findings.summary) this.announcer.mention(summary);
    this.findings.summary = summary;
  }

  private absenceOf(node: Node | undefined): string | undefined {
    if (!node) return this.directory.isLoaded ? 'There is no such device.' : undefined;
    const { reason } = node.condition;
    const drawn = this.findings.found ? ' It is drawn as it was last seen.' : '';
    return `${reason === undefined ? 'Not connected yet' : `Not connected: ${clipped(reason, 1000)}`}.${drawn}`;
  }
}

function remarkOn({ facts, found }: Findings): string | undefined {
  if (found) return undefined;
  if (!facts || facts.model) return 'Reading…';
  return facts.isSchemaless
    ? 'This node is schemaless: with no models, there is nothing to draw or explore.'
    : 'This device has no OF-CONFIG model, so there is no switch to draw. The explorer has its data.';
}

function sourcesOf({ facts, found, trouble, isHearing }: Findings): string {
  const sources = [isHearing && 'notifications', found && !trouble && 'changes of data'].filter(Boolean);
  return joined(
    sources.length > 0 && `Listening for ${sources.join(' and ')}`,
    facts?.canNotify === false && 'This device sends no notifications',
  );
}

function showFacts(node: Node | undefined, { facts, found }: Findings): void {
  const { address, owner, hasCalledHome } = node?.location ?? {};
  const values: Readonly<Record<string, string | undefined>> = {
    address: joined(address, hasCalledHome && 'called home'),
    owner,
    switch: found?.id,
    model: facts?.model && [facts.model.name, facts.model.revision].filter(Boolean).join('@'),
    profile: facts?.model && facts.profile,
    modules: facts?.isSchemaless === false ? figure(facts.moduleCount) : undefined,
    key: facts?.hostKey,
  };
  for (const [name, value] of Object.entries(values)) {
    const target = part(`fact-${name}`);
    setText(target, clipped(value ?? ''));
    (target.parentElement as HTMLElement).hidden = !value;
  }
}

function showFailures(failures: readonly string[]): void {
  const lines = failures.slice(0, MOST_FAILURES).map((failure) => clipped(failure));
  if (failures.length > lines.length) lines.push(`and ${figure(failures.length - lines.length)} more`);
  part('failures').hidden = failures.length === 0;
  setText(part('failures-summary'), `${counted(failures.length, 'module')} did not load`);
  part('failure-list').replaceChildren(...lines.map((line) => element('li', '', line)));
}
