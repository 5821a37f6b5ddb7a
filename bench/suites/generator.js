// The load that `resolvent bench` offers from one core, beside dnsperf's, to a server that is faster than both.
import { contest } from '../support/contest.js';
import { dnsperf, hitQueries, openLoop } from '../support/loads.js';
import { atLeast, table, thousands } from '../support/report.js';
import { PORTS, startEcho, startResolvent } from '../support/servers.js';

/** Clients and open queries. dnsperf is credited with its best. */
const SHAPES = [
  [1, 100],
  [8, 256],
  [16, 1000],
];

export default async function generator(rounds) {
  const server = await startResolvent((await startEcho()).address);
  const queries = hitQueries();
  const rows = [];
  for (const [protocol, port, target] of [
    ['udp', PORTS.do53, server.address],
    ['doh', PORTS.doh, `https://${server.ip}:${PORTS.doh}/dns-query`],
  ]) {
    const theirs = await contest(SHAPES, rounds, async ([clients, open]) => {
      const args = ['-m', protocol, '-p', port, '-d', queries, '-l', 1, '-t', 1, '-c', clients, '-q', open];
      const { right, seconds } = await dnsperf(server, ...args);
      return { qps: right / seconds };
    });
    const best = Math.max(...theirs.map(({ qps }) => qps));
    const { qps } = await openLoop([target, '--protocol', protocol, '--insecure', '--queries', queries]);
    rows.push([protocol, thousands(qps), thousands(best), atLeast(qps / best, 1)]);
  }
  table(['queries a second', 'resolvent bench', 'dnsperf', 'ratio'], rows);
}
