import assert from 'node:assert/strict';
import { test } from 'node:test';
import { udpClient } from '../support/clients.js';
import { query } from '../support/messages.js';
import { needs, run } from '../support/programs.js';
import { eachEngine, startProxy, startWithMock, sumOf } from '../support/proxy.js';
import { until } from '../support/waiting.js';

eachEngine('metrics', (engine) => {
  test('are exact over workers, by simulated IP, and count each query once', async (t) => {
    const ips = [1, 2].map((n) => ({ ip: `10.0.${n}.10`, bind: `127.0.0.1${n}` }));
    const { server, at, mock, metric } = await startWithMock(t, { workers: 3, endpoint: { ips } }, engine);
    for (const [ip, clients] of [
      ['10.0.1.10', 12],
      ['10.0.2.10', 5],
    ]) {
      for (let i = 0; i < clients; i++) {
        const client = await udpClient(t, at('udp', ip));
        client.send(Buffer.alloc(2));
        for (let n = 0; n < 20; n++) client.send(query(n < 15 ? 'secret.example' : 'missing.example'));
        await client.inbox.take(20);
      }
    }
    await until(async () => (await metric('response_duration_seconds_count')) === 17 * 20);
    const text = await server.metrics();
    const labels = { endpoint: 'in', ip: '10.0.1.10' };
    assert.equal(sumOf(text, 'queries_total', { ...labels, protocol: 'udp' }), 12 * 21);
    assert.equal(sumOf(text, 'responses_total', { ...labels, rcode: 'NOERROR' }), 12 * 15);
    assert.equal(sumOf(text, 'responses_total', { ip: '10.0.2.10', rcode: 'NXDOMAIN' }), 5 * 5);
    assert.equal(sumOf(text, 'queries_total'), sumOf(text, 'responses_total') + sumOf(text, 'dropped_total'));
    assert.equal(sumOf(text, 'cache_hits_total') + sumOf(text, 'cache_misses_total'), 17 * 20);
    assert.equal(sumOf(text, 'response_duration_seconds_bucket', { le: '+Inf' }), 17 * 20);
    assert.equal(sumOf(text, 'target_queries_total', { target: mock.target }), mock.requests.length);
    assert.doesNotMatch(text, /secret|127\.0\.0\.1"/);
  });
});

test('the admin port serves health, readiness and metrics, and nothing that writes', async (t) => {
  const { server } = await startProxy(t, { admin: '127.0.0.1:0' });
  const fetchAdmin = (path, method) => fetch(`http://127.0.0.1:${server.admin.port}${path}`, { method });
  const statuses = [['/healthz'], ['/readyz'], ['/metrics?x=1'], ['/constructor'], ['/metrics', 'POST']];
  assert.deepEqual(
    await Promise.all(statuses.map(async (call) => (await fetchAdmin(...call)).status)),
    [200, 200, 200, 404, 405],
  );
  assert.equal(sumOf(await (await fetchAdmin('/metrics')).text(), 'info', { engine: server.engine }), 1);
});

test('promtool accepts the metrics, also with an awkward endpoint id', needs('promtool'), async (t) => {
  const { server } = await startProxy(t, { endpoint: { id: 'a"b\\c{d}' } });
  const { status, stderr } = await run('promtool', ['check', 'metrics'], { input: await server.metrics() });
  assert.equal(status, 0, stderr);
});
