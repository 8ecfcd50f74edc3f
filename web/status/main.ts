import { hideAddFormUnlessAdmin, startAddForm } from './add-form.ts';
import { Announcer } from './announcer.ts';
import { DeviceView } from './device-view.ts';
import { NodeDirectory } from './directory.ts';
import { part, setNote, setState } from './elements.ts';
import { NodeList } from './node-list.ts';
import { coalesced } from './pacing.ts';
import { routedNode } from './route.ts';

/** However many nodes change, the page is drawn at most this often. */
const FRAME_MILLIS = 100;

const announcer = new Announcer(part('announcements'));
const directory = new NodeDirectory(coalesced(draw, FRAME_MILLIS, 4));
const nodes = new NodeList(directory, announcer);
const device = new DeviceView(directory, announcer);
let shown: string | undefined;
let wasStale = false;

function draw(): void {
  const { staleness, isLoaded } = directory;
  const isStale = staleness !== undefined;
  const problem = isLoaded ? 'What is shown may be out of date' : 'The devices cannot be listed';
  const warning = isStale ? `${problem}: ${staleness}. Trying again…` : undefined;
  setState(part('link'), isStale ? 'stale' : isLoaded ? 'live' : 'loading');
  setNote(part('staleness'), warning);
  if (shown === undefined) nodes.draw();
  else device.draw();
  if (isStale !== wasStale) announcer.say(warning ?? 'The page is live again.');
  wasStale = isStale;
}

function route(): void {
  shown = routedNode();
  announcer.forget();
  document.title = shown === undefined ? 'ofgate' : `${shown} · ofgate`;
  part('nodes').hidden = shown !== undefined;
  part('device').hidden = shown === undefined;
  if (shown === undefined) device.close();
  else device.open(shown);
  draw();
}

addEventListener('hashchange', () => {
  const left = shown;
  route();
  if (shown === undefined) nodes.focus(left);
  else device.focus();
});
startAddForm(directory);
void hideAddFormUnlessAdmin();
route();
directory.start();
