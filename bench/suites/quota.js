// Whether qpsPerIp holds across workers, and whether `resolvent bench` finds it.
import { openLoop } from '../support/loads.js';
import { BOTH_CORES } from '../support/machine.js';
import { atMost, table } from '../support/report.js';
import { startEcho, startResolvent } from '../support/servers.js';

const percentOff = (value, wanted) => 100 * Math.abs(value / wanted - 1);

export default async function quota() {
  const { address } = await startEcho();
  const rows = [];
  for (const qpsPerIp of [1500, 10_000]) {
    const server = await startResolvent(address, { cores: BOTH_CORES, endpoint: { qpsPerIp }, config: { workers: 4 } });
    const args = [server.address, '--protocol', 'udp', '--types', 'A'];
    const { answeredQps } = await openLoop([...args, '--rate', 3 * qpsPerIp, '--duration', 10]);
    const startMs = performance.now();
    const { qps } = await openLoop(args);
    rows.push([
      ...[qpsPerIp, Math.round(answeredQps), atMost(percentOff(answeredQps, qpsPerIp), 3, 1)],
      ...[
        Math.round(qps),
        atMost(percentOff(qps, qpsPerIp), 5, 1),
        atMost((performance.now() - startMs) / 1000, 40, 0),
      ],
    ]);
    await server.kill();
  }
  table(['qpsPerIp', 'answered at 3 times that', '% off', 'found by the search', '% off', 'seconds'], rows);
}
