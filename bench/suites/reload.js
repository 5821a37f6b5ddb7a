// From SIGHUP to the first changed answer, with a warm cache and under load.
import { setTimeout as sleep } from 'node:timers/promises';
import packet from 'dns-packet';
import { median } from '../support/contest.js';
import { hitQueries, openLoop, udp } from '../support/loads.js';
import { atMost, table } from '../support/report.js';
import { exchange, queryFor, startEcho, startResolvent } from '../support/servers.js';

const RELOADS = 10;

async function rowFor(rules, target) {
  const server = await startResolvent(target, { rules });
  await udp(8, 32, 'hit')(server);
  const args = ['--protocol', 'udp', '--queries', hitQueries(), '--rate', 20_000, '--duration', RELOADS + 2];
  const load = openLoop([server.address, ...args]);
  await sleep(1000);
  const timesMs = [];
  for (let n = 1; n <= RELOADS; n++) {
    const second = sleep(1000);
    server.rewrite({ zones: [{ name: 'app.internal', records: `db A 10.0.0.${n}` }] });
    const startMs = performance.now();
    server.child.kill('SIGHUP');
    await server.until(async () => {
      const reply = await exchange(server.ip, queryFor('db.app.internal'));
      return reply && packet.decode(reply).answers[0]?.data === `10.0.0.${n}`;
    });
    timesMs.push(performance.now() - startMs);
    await second;
  }
  const { offered, answered, latencyMs } = await load;
  await server.kill();
  return [
    ...[rules.toLocaleString('en'), `${median(timesMs).toFixed(0)} ms`, atMost(Math.max(...timesMs), 500, 0)],
    ...[offered, atMost(offered - answered, 0, 0), `${latencyMs.p99.toFixed(1)} ms`],
  ];
}

export default async function reload() {
  const { address } = await startEcho();
  table(
    ['rules', 'median reload', 'slowest, in ms', 'queries', 'lost', 'p99 meanwhile'],
    [await rowFor(50, address), await rowFor(1000, address)],
  );
}
