import { expect, it } from 'vitest';
import { XML } from './gateway.ts';
import { FIXTURES } from './schema.ts';

// The jukebox examples of RFC 8040 and RFC 8072, in an order in which each finds what it needs.

export const JUKEBOX_MODULES = `${FIXTURES}/jukebox`;
export const JBOX = 'xmlns="http://example.com/ns/example-jukebox"';
export const PATCH_JSON = { 'content-type': 'application/yang-patch+json' };
export const standardUrl = (url) => url.replace('/rests/', '/restconf/');

const JUKEBOX = '/example-jukebox:jukebox';
const ARTIST = `${JUKEBOX}/library/artist=Foo%20Fighters`;
const ALBUM = `${ARTIST}/album=Wasting%20Light`;
const PLAYLIST = `${JUKEBOX}/playlist=Foo-One`;
const songId = (name) =>
  `${JUKEBOX}/library/artist[name='Foo Fighters']/album[name='Wasting Light']/song[name='${name}']`;
const song = (name, file, length) => ({ name, location: `/media/${file}.mp3`, format: 'MP3', length });
const patchOf = (id, ...edits) => ({
  'ietf-yang-patch:yang-patch': {
    'patch-id': id,
    edit: edits.map((edit, index) => ({ 'edit-id': `edit${index + 1}`, ...edit })),
  },
});
const okStatus = (id) => [200, { 'ietf-yang-patch:yang-patch-status': { 'patch-id': id, ok: [null] } }];

/** `root` is the URL that stands for the RFC's /restconf/data. */
export function jukeboxExamples(gateway, root) {
  const send = (method, path, body?, headers?) => gateway.send(method, root + path, body, headers);
  const status = async (...request) => (await send(...request)).status;
  const read = async (path) => (await send('GET', path)).json;
  const order = async () => (await read(PLAYLIST))['example-jukebox:playlist'][0].song.map(({ index }) => index);
  const yangPatch = async (path, patch) => {
    const { status, json } = await send('PATCH', path, patch, PATCH_JSON);
    return [status, json];
  };

  it('8040 §4.4.1 and B.2.1: POST creates, and says where', async () => {
    const created = async (...request) => {
      const { status, headers } = await send('POST', ...request);
      return [status, headers.get('location').replace(gateway.url + root, '')];
    };
    expect(await created('', { 'example-jukebox:jukebox': {} })).toEqual([201, JUKEBOX]);
    expect(await created(`${JUKEBOX}/library`, { 'example-jukebox:artist': [{ name: 'Foo Fighters' }] })).toEqual([
      201,
      ARTIST,
    ]);
    expect(await created(ARTIST, `<album ${JBOX}><name>Wasting Light</name><year>2011</year></album>`)).toEqual([
      201,
      ALBUM,
    ]);
  });

  it('8040 §7.1: POST of what exists is a conflict', async () => {
    const { status, text } = await send('POST', '', `<jukebox ${JBOX}/>`, XML);
    expect(status).toBe(409);
    expect(text).toMatch(/^<errors xmlns="urn:ietf:params:xml:ns:yang:ietf-restconf">.*<error-tag>data-exists</);
  });

  it('8040 §4.5 and §4.3: PUT replaces, and GET reads', async () => {
    const album = { name: 'Wasting Light', genre: 'example-jukebox:alternative', year: 2011 };
    expect(await status('PUT', ALBUM, { 'example-jukebox:album': [album] })).toBe(204);
    const inXml = `<album ${JBOX} xmlns:jbox="http://example.com/ns/example-jukebox"><name>Wasting Light</name><genre>jbox:alternative</genre><year>2011</year></album>`;
    expect(await status('PUT', ALBUM, inXml)).toBe(204);
    const { json, headers } = await send('GET', ALBUM);
    expect([json, headers.get('cache-control')]).toEqual([{ 'example-jukebox:album': [album] }, 'no-cache']);
  });

  it('8040 §4.6.1 and B.2.5: PATCH merges', async () => {
    const etag = (await send('GET', ALBUM)).headers.get('etag');
    expect(await status('PATCH', ALBUM, `<album ${JBOX}><year>2011</year></album>`, { 'if-match': etag })).toBe(204);
    const nickCave = `${JUKEBOX}/library/artist=Nick%20Cave%20and%20the%20Bad%20Seeds`;
    const body = `<artist ${JBOX}><name>Nick Cave and the Bad Seeds</name><album><name>The Good Son</name><year>1990</year></album></artist>`;
    expect(await status('PATCH', nickCave, body)).toBe(404);
    expect(await status('PUT', nickCave, { 'example-jukebox:artist': [{ name: 'Nick Cave and the Bad Seeds' }] })).toBe(
      201,
    );
    expect(await status('PATCH', nickCave, body)).toBe(204);
    expect(await read(`${nickCave}/album=The%20Good%20Son/year`)).toEqual({ 'example-jukebox:year': 1990 });
  });

  it('8040 B.2.2: a write with a stale tag is refused', async () => {
    const etag = (await send('GET', ALBUM)).headers.get('etag');
    expect(await status('PATCH', `${ALBUM}/genre`, { 'example-jukebox:genre': 'example-jukebox:rock' })).toBe(204);
    const genre = { 'example-jukebox:genre': 'example-jukebox:alternative' };
    expect(await status('PATCH', ALBUM, { 'example-jukebox:album': [genre] }, { 'if-match': etag })).toBe(412);
  });

  it('8040 B.2.3: PATCH of the datastore', async () => {
    const system =
      '<system xmlns="http://example.com/ns/example-system"><enable-jukebox-streaming>true</enable-jukebox-streaming></system>';
    const jukebox = `<jukebox ${JBOX}><library><artist><name>Foo Fighters</name><album><name>One by One</name><year>2012</year></album></artist></library></jukebox>`;
    expect(
      await status('PATCH', '', `<data xmlns="urn:ietf:params:xml:ns:yang:ietf-restconf">${system}${jukebox}</data>`),
    ).toBe(204);
    expect(await read('?fields=example-system:system')).toEqual({
      'ietf-restconf:data': { 'example-system:system': { 'enable-jukebox-streaming': true } },
    });
    expect([await status('GET', `${ARTIST}/album=One%20by%20One`), await status('GET', ALBUM)]).toEqual([200, 200]);
  });

  it('8072 A.1.1: an edit that fails takes the whole patch with it', async () => {
    await send('POST', ALBUM, { 'example-jukebox:song': [song('Bridge Burning', 'bridge_burning', 288)] });
    const edit = (name, index) =>
      `<edit><edit-id>edit${index + 1}</edit-id><operation>create</operation><target>/song=${encodeURIComponent(name)}</target><value><song ${JBOX}><name>${name}</name><location>/media/x.mp3</location></song></value></edit>`;
    const body = `<yang-patch xmlns="urn:ietf:params:xml:ns:yang:ietf-yang-patch"><patch-id>add-songs-patch</patch-id>${['Bridge Burning', 'Rope', 'Dear Rosemary'].map(edit).join('')}</yang-patch>`;
    const reply = await send('PATCH', ALBUM, body, { 'content-type': 'application/yang-patch+xml', ...XML });
    expect(reply.status).toBe(409);
    expect(reply.text).toMatch(
      /^<yang-patch-status xmlns="urn:ietf:params:xml:ns:yang:ietf-yang-patch"><patch-id>add-songs-patch<\/patch-id><edit-status><edit><edit-id>edit1<\/edit-id><errors><error><error-type>application<\/error-type><error-tag>data-exists</,
    );
    expect(await status('GET', `${ALBUM}/song=Rope`)).toBe(404);
  });

  it('8072 A.1.2: create', async () => {
    const songs = [song('Rope', 'rope', 259), song('Dear Rosemary', 'dear_rosemary', 269)];
    const edits = songs.map((entry) => ({
      operation: 'create',
      target: `/song=${encodeURIComponent(entry.name)}`,
      value: { song: [entry] },
    }));
    expect(await yangPatch(ALBUM, patchOf('add-songs-patch-2', ...edits))).toEqual(okStatus('add-songs-patch-2'));
    expect(await read(`${ALBUM}/song=Rope`)).toEqual({ 'example-jukebox:song': [songs[0]] });
  });

  it('8040 B.3.4 and B.3.5: insert and point', async () => {
    const entry = (index, name) => ({ 'example-jukebox:song': [{ index, id: songId(name) }] });
    await send('PUT', PLAYLIST, {
      playlist: { song: [3, 5].map((index) => ({ index, id: songId('Dear Rosemary') })) },
    });
    expect(await status('POST', `${PLAYLIST}?insert=first`, entry(1, 'Rope'))).toBe(201);
    const point = '%2Fexample-jukebox%3Ajukebox%2Fplaylist%3DFoo-One%2Fsong%3D1';
    expect(await status('POST', `${PLAYLIST}?insert=after&point=${point}`, entry(2, 'Bridge Burning'))).toBe(201);
    expect(await order()).toEqual([1, 2, 3, 5]);
    expect(await read(`${PLAYLIST}/song=1`)).toEqual(entry(1, 'Rope'));
  });

  it('8072 A.1.3 and A.1.4: insert and move', async () => {
    const value = { 'example-jukebox:song': [{ index: 6, id: songId('Bridge Burning') }] };
    const insert = { operation: 'insert', target: '/song=6', point: '/song=5', where: 'after', value };
    expect(await yangPatch(PLAYLIST, patchOf('insert-song-patch', insert))).toEqual(okStatus('insert-song-patch'));
    const move = { operation: 'move', target: '/song=1', point: '/song=3', where: 'after' };
    expect(await yangPatch(PLAYLIST, patchOf('move-song-patch', move))).toEqual(okStatus('move-song-patch'));
    expect(await order()).toEqual([2, 3, 1, 5, 6]);
  });

  it('8072 A.1.5: a patch of the datastore', async () => {
    const data = { 'foo:X': 42, 'bar:Y': { A: 'test1', B: 99 }, 'baz:Z': [{ C: 2, D: 100, E: false }] };
    const edits = [
      ['create', '/foo:X'],
      ['merge', '/bar:Y'],
      ['replace', '/baz:Z=2'],
    ].map(([operation, target], index) => ({
      operation,
      target,
      value: Object.fromEntries([Object.entries(data)[index]]),
    }));
    expect(await yangPatch('', patchOf('datastore-patch-1', ...edits))).toEqual(okStatus('datastore-patch-1'));
    expect(await read('?fields=foo:X;bar:Y;baz:Z')).toEqual({ 'ietf-restconf:data': data });
  });

  it('8040 B.3.2 and §4.8.3: depth and fields', async () => {
    await send('PUT', `${JUKEBOX}/player/gap`, { 'example-jukebox:gap': '0.5' });
    expect(await read(`${JUKEBOX}?depth=1`)).toEqual({ 'example-jukebox:jukebox': {} });
    expect(await read(`${JUKEBOX}?depth=unbounded`)).toEqual(await read(JUKEBOX));
    expect((await read(`${JUKEBOX}?depth=3`))['example-jukebox:jukebox']).toMatchObject({
      library: { artist: [{ name: 'Foo Fighters' }, { name: 'Nick Cave and the Bad Seeds' }] },
      player: { gap: '0.5' },
    });
    expect(JSON.stringify(await read(`${JUKEBOX}?depth=3`))).not.toContain('album');
    expect(await read(`${ALBUM}?fields=genre;year`)).toEqual({
      'example-jukebox:album': [{ name: 'Wasting Light', genre: 'example-jukebox:rock', year: 2011 }],
    });
  });

  it('8040 §4.7 and B.2.4: DELETE, and PUT of the datastore', async () => {
    const oneByOne = `${ARTIST}/album=One%20by%20One`;
    expect([await status('DELETE', oneByOne), await status('GET', oneByOne)]).toEqual([204, 404]);
    const jukebox = `<jukebox ${JBOX}><library><artist><name>Foo Fighters</name><album><name>One by One</name><year>2012</year></album></artist></library></jukebox>`;
    expect(await status('PUT', '', `<data xmlns="urn:ietf:params:xml:ns:yang:ietf-restconf">${jukebox}</data>`)).toBe(
      204,
    );
    expect([await status('GET', oneByOne), await status('GET', ALBUM), await status('GET', '/foo:X')]).toEqual([
      200, 404, 404,
    ]);
  });
}
