// Start-up, memory and hits as the configuration grows tenfold.
import { race } from '../support/contest.js';
import { udp } from '../support/loads.js';
import { file } from '../support/machine.js';
import { atLeast, atMost, mebibytes, table, thousands } from '../support/report.js';
import { startEcho, startResolvent } from '../support/servers.js';

const times = (count, make) => Array.from({ length: count }, (_, n) => make(n));

/** `size` VPCs, each with a zone of 1,000 records. For each there are 10 rules and 1,000 blocked domains, which all share. */
function configOf(size, target) {
  const records = (zone) => times(1000, (n) => `host-${n} 60 A 10.${zone % 256}.${n >> 8}.${n & 255}\n`).join('');
  const blocked = times(1000 * size, (n) => `${n % 2 ? '*.' : ''}tracker-${n}.ads${n % 97}.example\n`).join('');
  return {
    vpcs: times(size, (n) => ({ id: `vpc-${n}`, cidrs: [`10.${n >> 4}.${16 * (n & 15)}.0/20`] })),
    rules: times(10 * size, (n) => ({ domain: n === 0 ? 'bench.test' : `site${n}.example`, targets: [target] })),
    zones: times(size, (n) => ({ name: `team${n}.internal`, vpcs: [`vpc-${n}`], file: file(`${n}.zone`, records(n)) })),
    firewall: [{ action: 'block', file: file('blocked.txt', blocked) }],
  };
}

export default async function scale(rounds) {
  const { address } = await startEcho();
  const servers = [];
  for (const size of [1, 100, 1000]) {
    const server = await startResolvent(address, { endpoint: { vpc: 'vpc-0' }, config: configOf(size, address) });
    servers.push(Object.assign(server, { size, startBytes: server.residentBytes }));
  }
  // Rounds are short and many, since a tenth is within what the machine varies by from one to the next.
  const rates = await race(servers, 5 * rounds, udp(8, 32, 'hit', { seconds: 0.5 }));
  table(
    ['VPCs', 'rules', 'records, and blocked domains', 'start-up', 'resident', 'hits a second', 'ratio to the smallest'],
    servers.map(({ size, startSeconds, startBytes }, i) => [
      ...[size, 10 * size, 1000 * size].map((count) => count.toLocaleString('en')),
      ...[`${startSeconds.toFixed(1)} s`, mebibytes(startBytes), thousands(rates[i].wall)],
      i === 0 ? '' : atLeast(rates[i].wall / rates[0].wall, 0.9),
    ]),
  );
  const [, large, huge] = servers;
  table(
    ['ten times the input', 'start-up', 'resident'],
    [
      [
        'ratio',
        atMost(huge.startSeconds / large.startSeconds, 10, 1),
        atMost(huge.startBytes / large.startBytes, 10, 1),
      ],
    ],
  );
}
