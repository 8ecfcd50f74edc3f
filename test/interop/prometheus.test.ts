import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { text } from 'node:stream/consumers';
import { describe, expect, it } from 'vitest';
import { freePorts } from '../../dev/lab/etcd.ts';
import { run } from '../../dev/lab/processes.ts';
import { exportBackup, importBackup } from '../../src/gateway/backup.ts';
import { loadSettings } from '../../src/gateway/settings.ts';
import { packagePath } from '../../src/runtime/package.ts';
import { ofConfigModel } from '../../src/simulator/of-config/model.ts';
import { idAt, memberProcess, testEtcd, testMember } from '../support/cluster.ts';
import { closedPort, mounted, testDevice } from '../support/device.ts';
import { atEnd, scratch, testGateway } from '../support/gateway.ts';
import { defineMetric, labelled, metricUrl, scrape, seriesOf } from '../support/metrics.ts';
import { addTeamUser } from '../support/users.ts';

const RULES = packagePath('monitoring/alerts.yml');
const MAX_RATE = { path: 'capable-switch/resources/queue=*/properties/max-rate' };

async function promtool(args, input = '') {
  const child = spawn('promtool', args);
  child.stdin.end(input);
  const [stdout, stderr, [code]] = await Promise.all([text(child.stdout), text(child.stderr), once(child, 'close')]);
  return code === 0 ? 'passed' : stdout + stderr;
}

const gateway = await testGateway({ 'poll-interval': '100' });
const labels = labelled({ site: 'a "b"\\', 'rack-id': '1', rack_id: '2', node: 'x', größe: 'ü' });
const device = await mounted(gateway, { model: await ofConfigModel(4, ['192.0.2.10']) }, labels);
await gateway.putNode('dead', await closedPort());
await defineMetric(gateway, 'queue_max_rate', MAX_RATE);

// Prometheus takes five seconds to its first scrape, which the other tests fill. Its rules here fire with no delay,
// since promtool tests the delays.
const [port] = await freePorts(1);
const target = {
  job_name: 'ofgate',
  metrics_path: '/metrics/devices',
  basic_auth: { username: 'admin', password: 'admin' },
};
const folder = scratch({
  'alerts.yml': readFileSync(RULES, 'utf8').replace(/^ +for: .*\n/gm, ''),
  'prometheus.yml': JSON.stringify({
    global: { scrape_interval: '500ms', evaluation_interval: '250ms' },
    rule_files: ['alerts.yml'],
    scrape_configs: [{ ...target, static_configs: [{ targets: [new URL(gateway.url).host] }] }],
  }),
});
const prometheus = await run(
  'prometheus',
  ['--config.file=prometheus.yml', '--storage.tsdb.path=data', `--web.listen-address=127.0.0.1:${port}`],
  /Server is ready/,
  { cwd: folder },
);
atEnd(() => prometheus.stop('SIGKILL'));

describe('promtool', () => {
  it('finds no fault in a scrape', async () => {
    expect(await promtool(['check', 'metrics'], (await gateway.get('/metrics/devices')).text)).toBe('passed');
  });

  it('finds no fault in the rules', async () => {
    expect(await promtool(['check', 'rules', RULES])).toBe('passed');
  });

  it('sees each rule fire when it should', async () => {
    expect(await promtool(['test', 'rules', packagePath('test/fixtures/alert-cases.yml')])).toBe('passed');
  });
});

describe('the published ietf-interfaces', () => {
  const entries = Object.entries({ a: 'up', b: 'lower-layer-down', c: 'unknown' });
  const interfaces = (top, more) =>
    `<${top} xmlns="urn:ietf:params:xml:ns:yang:ietf-interfaces">${entries.map(([name, status]) => `<interface><name>${name}</name>${more(name, status)}</interface>`).join('')}</${top}>`;
  const enabled = (name) => (name === 'b' ? '<enabled>false</enabled>' : '');
  const oper = (_, status) => `<oper-status>${status}</oper-status>`;

  it.each([
    [
      'modules/ietf/ietf-interfaces@2014-05-08',
      interfaces('interfaces', enabled) + interfaces('interfaces-state', oper),
    ],
    [
      'nmda-modules/ietf/ietf-interfaces@2018-02-20',
      interfaces('interfaces', (name, status) => enabled(name) + oper(name, status)),
    ],
  ])('gives ports as %s', async (file, data) => {
    const router = await mounted(gateway, { yang: `/usr/share/yuma/${file}.yang` });
    router.on('get', (rpc) => rpc.reply(`<data>${data}</data>`));
    const values = () => scrape(gateway);
    await expect
      .poll(async () => seriesOf(await values(), 'ofgate_port_up', router))
      .toEqual({ 'port="a"': '1', 'port="b"': '0' });
    expect(seriesOf(await values(), 'ofgate_port_admin_up', router)).toEqual({
      'port="a"': '1',
      'port="b"': '0',
      'port="c"': '1',
    });
  });
});

it('uses a reading again for as long as max-age allows, and otherwise for the poll-interval', async () => {
  const own = await testGateway({ 'poll-interval': '10' });
  const [kept, other] = [await mounted(own, {}, labelled({ kept: '' })), await mounted(own)];
  await scrape(own, '?select=kept&max-age=300');
  await expect.poll(() => scrape(own, '?select=!kept').then(() => other.rpcs.length)).toBeGreaterThan(2);
  await scrape(own, '?select=kept&max-age=300');
  expect(kept.takeNames()).toEqual(['get']);
});

it('keeps a metric in a backup', async () => {
  const file = `${scratch()}/backup`;
  const [secret, restored] = [{ OFGATE_SECRET: 'a secret for this backup' }, scratch()];
  await exportBackup(file, await loadSettings({ 'data-dir': gateway.directory }, secret), { archive: false });
  await importBackup(file, await loadSettings({ 'data-dir': restored }, secret));
  const again = await testGateway({ 'data-dir': restored });
  expect((await again.get(metricUrl('queue_max_rate'))).text).toContain(MAX_RATE.path);
  await again.stop();
});

describe('one member of a cluster', async () => {
  const etcd = await testEtcd(1);
  const [here, there] = await Promise.all([testMember(etcd), memberProcess(etcd)]);
  const [near, far] = [{ id: idAt('near', here, there) }, { id: idAt('far', there, here) }];
  for (const { id } of [near, far]) await here.mount(id, (await testDevice()).port, labelled({ id }));
  await defineMetric(here, 'queue_max_rate', MAX_RATE);
  const countOf = (values, name) => [near, far].map((node) => Object.keys(seriesOf(values, name, node)).length);

  it("gives the ports and further metrics of every member's nodes", async () => {
    const values = await scrape(here);
    expect(countOf(values, 'ofgate_port_up')).toEqual([4, 4]);
    expect(countOf(values, 'queue_max_rate')).toEqual([2, 2]);
  });

  it("holds a user to its paths on another member's node", async () => {
    const path = ['/capable-switch/resources/port=eth1%2F1'];
    const user = await addTeamUser(here, 'narrow', 'none', { role: 'read-only', select: `id=${far.id}`, path });
    expect(countOf(await scrape(here, '', user), 'ofgate_port_up')).toEqual([0, 1]);
  });

  it('loses only the series of a member that is frozen', async ({ onTestFinished }) => {
    await scrape(here, '?max-age=300');
    there.child.kill('SIGSTOP');
    onTestFinished(() => void there.child.kill('SIGCONT'));
    const values = await scrape(here, '?max-age=300', { 'x-prometheus-scrape-timeout-seconds': '1' });
    expect(countOf(values, 'ofgate_port_up')).toEqual([4, 0]);
  });
});

describe('Prometheus', () => {
  async function query(expression) {
    const reply = await fetch(`http://127.0.0.1:${port}/api/v1/query?${new URLSearchParams({ query: expression })}`);
    const { data, error } = await reply.json();
    if (error) throw new Error(`${expression}: ${error}`);
    return data.result.map(({ metric }) => metric);
  }
  const firing = (name) => query(`ALERTS{alertname="${name}",alertstate="firing",node="${device.id}"}`);

  it("reads the node's labels as they were written", async () => {
    await expect
      .poll(() => query(`ofgate_node_info{node="${device.id}"}`))
      .toMatchObject([{ site: 'a "b"\\', U__rack_2d_id: '1', rack_id: '2', U__node: 'x' }]);
  });

  it('fires for a controller that is down', async () => {
    await expect.poll(() => firing('OfgateControllerDown')).toMatchObject([{ switch: 'br0' }]);
  });

  it('fires for a port that goes down', async () => {
    await expect.poll(() => query(`ofgate_port_up{node="${device.id}",port="eth1/2"} == 1`)).toHaveLength(1);
    device.simulated.flapPort('eth1/2', 600_000);
    await expect.poll(() => firing('OfgatePortDown')).toMatchObject([{ port: 'eth1/2' }]);
  });

  const { panels } = JSON.parse(readFileSync(packagePath('monitoring/dashboard.json'), 'utf8'));
  it.each(panels)("has data for the dashboard's panel $title", async ({ targets: [{ expr }] }) => {
    await expect.poll(() => query(expr.replaceAll('$node', '.+'))).not.toEqual([]);
  });
});
