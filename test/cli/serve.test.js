import assert from 'node:assert/strict';
import { cpSync, mkdirSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { udpClient } from '../support/clients.js';
import { fileWith, folderWith, ROOT } from '../support/files.js';
import { mockTarget } from '../support/mock-target.js';
import { CLI, needs, needsNamespaces, resolvent, run, serveProcess } from '../support/programs.js';
import { NOWHERE, testConfig } from '../support/proxy.js';

const configArgs = (config) => ['--config', fileWith(testConfig(config))];

function assertOneSentence({ status, stderr }, expected) {
  assert.equal(status, 1);
  assert.match(stderr, /^[^\n]+\.\n$/);
  assert.match(stderr, expected);
}

test('--upstream replaces the Internet rule, nothing is sent unasked, and SIGTERM exits 0', async (t) => {
  const mock = await mockTarget(t);
  const proxy = await serveProcess(t, [...configArgs(), '--upstream', mock.target]);
  assert.deepEqual((await (await udpClient(t, proxy.at('udp'))).ask('a.example')).values, ['198.51.100.1']);
  proxy.child.kill('SIGTERM');
  assert.deepEqual([(await proxy.exited).status, mock.requests.length], [0, 1]);
});

test('the commands that start-up prints work as pasted', needs('dig', 'curl'), async (t) => {
  const proxy = await serveProcess(t, configArgs({ admin: '127.0.0.1:0' }));
  const commands = proxy.stdout.split('Try it:\n')[1].trim().split('\n');
  const outputs = await Promise.all(commands.map(async (line) => (await run('sh', ['-c', line])).stdout));
  assert.match(outputs[0], /localhost\.\s+\d+\s+IN\s+A\s+127\.0\.0\.1/);
  assert.match(outputs[1], /"data":"127.0.0.1"/);
  assert.match(outputs.at(-1), /resolvent_queries_total/);
});

test('without the addon it says why and how, and --engine native fails', async (t) => {
  const env = { RESOLVENT_ADDON: join(folderWith(), 'absent.node') };
  const proxy = await serveProcess(t, configArgs(), { env });
  assert.match(proxy.stdout, /portable engine[\s\S]*(not built.*resolvent build-addon|Linux only)/);
  const { status, stderr } = await resolvent(['serve', ...configArgs(), '--engine', 'native'], { env });
  assert.deepEqual([status, stderr.startsWith('Cannot run the native engine')], [1, true]);
});

test('without a compiler the optional build succeeds and the explicit one fails', async () => {
  const root = folderWith({ 'package.json': { type: 'module' } });
  mkdirSync(join(root, 'src'));
  for (const path of ['scripts', 'src/native']) cpSync(join(ROOT, path), join(root, path), { recursive: true });
  symlinkSync(join(ROOT, 'node_modules'), join(root, 'node_modules'));
  const build = (...args) =>
    run(process.execPath, [join(root, 'scripts/build-addon.js'), ...args], { env: { PATH: root, CC: '' } });
  const [optional, explicit] = [await build('--optional'), await build()];
  assert.deepEqual([optional.status, explicit.status], [0, 1]);
  assert.match(optional.stderr, /was not built.*portable engine/);
});

test('a busy port gets one sentence', async (t) => {
  const { ip, port } = await mockTarget(t);
  const busy = await resolvent(['serve', ...configArgs({ endpoint: { ips: [ip], ports: { do53: port, doh: 0 } } })]);
  assertOneSentence(busy, new RegExp(`${ip}:${port} .*another program`));
  assertOneSentence(await resolvent(['serve', ...configArgs({ admin: `${ip}:${port}` })]), /\(admin\)/);
});

test('an address that the machine lacks gets one sentence', async () => {
  const result = await resolvent(['serve', ...configArgs({ endpoint: { ips: ['203.0.113.77'] } })]);
  assertOneSentence(result, /203\.0\.113\.77.*does not have that address.*"bind"/);
});

test('a privileged port gets one sentence', needsNamespaces(), async () => {
  const args = configArgs({ endpoint: { protocols: ['Do53'], ports: { do53: 53 } } });
  const script = 'ip link set lo up && exec setpriv --bounding-set=-net_bind_service "$@"';
  const result = await run('unshare', ['-rn', 'sh', '-c', script, 'sh', process.execPath, CLI, 'serve', ...args]);
  assertOneSentence(result, /127\.0\.0\.1:53 .*CAP_NET_BIND_SERVICE/);
});

test("the Internet rule defaults to the system's resolvers", needsNamespaces(), async () => {
  const file = fileWith(testConfig({ internet: {}, endpoint: { ports: { do53: 53 }, protocols: [] } }));
  const script = `mount --bind ${fileWith('nameserver 127.0.0.1\n')} /etc/resolv.conf && exec "$@"`;
  const { stdout } = await run('unshare', [
    '-rnm',
    'sh',
    '-c',
    script,
    'sh',
    process.execPath,
    CLI,
    'check',
    '-c',
    file,
  ]);
  assert.match(stdout, /warning: .*127\.0\.0\.1:53 is this server's own address/);
});

test('check exits 0 for a good file, and 1 with file, line and key for a bad one', async () => {
  const good = await resolvent(['check', ...configArgs({ rules: [{ domain: 'a', targets: [NOWHERE] }] })]);
  assert.deepEqual([good.status, /is valid: .*1 rule/.test(good.stdout)], [0, true]);
  const file = fileWith('endpoints:\n  - ips: [x]\n');
  const bad = await resolvent(['check', '--config', file]);
  assert.deepEqual([bad.status, bad.stderr.startsWith(`${file}:2: endpoints[0].ips[0]: `)], [1, true]);
});

test('a bad --upstream is named', async () => {
  const { status, stderr } = await resolvent(['serve', ...configArgs(), '--upstream', 'no where']);
  assert.deepEqual([status, /^--upstream: "no where" is not a target/.test(stderr)], [1, true]);
});
