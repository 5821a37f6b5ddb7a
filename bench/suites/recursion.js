// Cold names on a hierarchy of NSD servers, beside Unbound. main.js gives this suite a network namespace.
import { readFileSync } from 'node:fs';
import { contest, ratioTo } from '../support/contest.js';
import { dnsperf } from '../support/loads.js';
import { file, LOAD_CORE, Program } from '../support/machine.js';
import { atLeast, atMost, table, thousands } from '../support/report.js';
import { PORTS, startResolvent, startUnbound } from '../support/servers.js';

const [ZONES, NAMES_PER_ZONE] = [5000, 8];
const [ROOT_IP, COM_IP, NET_IP, ...HOST_IPS] = [1, 2, 3, 4, 5, 6, 7].map((n) => `127.0.4.${n}`);

const zones = Array.from({ length: ZONES }, (_, n) => {
  const [name, host] = [`zone${n}.${n % 2 ? 'com' : 'net'}.`, HOST_IPS[(n >> 1) % HOST_IPS.length]];
  // A tenth of them have a server that is named in the other TLD, and so no glue.
  const glueless = n % 10 === 9;
  const delegation = glueless ? `${name} NS ns.zone${n - 1}.net.` : `${name} NS ns.${name}\nns.${name} A ${host}`;
  return { name, delegation };
});

async function startNsd(ips, texts) {
  const entries = Object.entries(texts).map(([origin, text]) => {
    const path = file(
      `${origin}zone`,
      `$ORIGIN ${origin}\n$TTL 3600\n@ SOA ns.invalid. a.invalid. 1 1 1 1 3600\n${text}\n`,
    );
    return `zone:\n name: "${origin}"\n zonefile: ${path}`;
  });
  const config = `server:
${ips.map((ip) => ` ip-address: ${ip}`).join('\n')}
 username: ""
 database: ""
 pidfile: ""
 zonelistfile: ${file(`${ips[0]}.list`)}
 xfrdfile: ""
 xfrdir: ${file('')}
 rrl-ratelimit: 0
remote-control:
 control-enable: no
${entries.join('\n')}
`;
  const nsd = new Program(LOAD_CORE, ['nsd', '-d', '-c', file(`${ips[0]}.conf`, config)]);
  await nsd.until(() => nsd.stderr.includes('nsd started'));
}

async function startHierarchy() {
  const own = (origin, ip) => `${origin} NS a.nic.${origin}\na.nic.${origin} A ${ip}`;
  const tlds = Object.entries({ 'com.': COM_IP, 'net.': NET_IP });
  const root = `. 3600 NS a.root.\na.root. 3600 A ${ROOT_IP}\n`;
  await startNsd([ROOT_IP], { '.': root + tlds.map((tld) => own(...tld)).join('\n') });
  for (const [origin, ip] of tlds) {
    const children = zones.filter(({ name }) => name.endsWith(origin)).map(({ delegation }) => delegation);
    await startNsd([ip], { [origin]: [own(origin, ip), ...children].join('\n') });
  }
  await startNsd(
    HOST_IPS,
    Object.fromEntries(zones.map(({ name, delegation }) => [name, `${delegation}\n* A 192.0.2.1`])),
  );
  return file('root.hints', root);
}

/**
 * In the namespace every datagram is a query of the load or of the resolver, or the reply to one. Those sent would be
 * the wrong count, since a train of UDP_SEGMENT is sent as one.
 */
function datagramsReceived() {
  const [names, values] = readFileSync('/proc/net/snmp', 'utf8')
    .match(/^Udp: .*/gm)
    .map((line) => line.split(' '));
  return Number(values[names.indexOf('InDatagrams')]);
}

export default async function recursion(rounds) {
  const hints = await startHierarchy();
  const names = Array.from(
    { length: ZONES * NAMES_PER_ZONE },
    (_, n) => `host${n}.${zones[(n * 7919) % ZONES].name} A\n`,
  );
  const queries = file('cold.txt', names.join(''));
  const config = { rules: [], internet: { recursive: { hints, allow: ['127.0.4.0/24'] } } };
  const starters = [() => startResolvent(undefined, { config }), () => startUnbound(undefined, hints)];
  const [ours, theirs] = await contest(starters, rounds, async (start) => {
    const server = await start();
    const [cpuBefore, receivedBefore] = [server.cpuSeconds, datagramsReceived()];
    const { right, bad, seconds } = await dnsperf(server, '-p', PORTS.do53, '-d', queries, '-n', 1, '-c', 8, '-q', 128);
    if (bad > right / 100) throw new Error(`${server.name} failed ${bad} names.`);
    const upstream = (datagramsReceived() - receivedBefore) / 2 / names.length - 1;
    const result = { wall: right / seconds, cpu: right / (server.cpuSeconds - cpuBefore), upstream };
    await server.kill();
    return result;
  });
  table(
    ['from a cold start', 'resolvent', 'Unbound', 'ratio'],
    [
      ['names a second', thousands(ours.wall), thousands(theirs.wall), atLeast(ratioTo(ours, theirs), 0.5)],
      [
        'upstream queries a name',
        ours.upstream.toFixed(2),
        theirs.upstream.toFixed(2),
        atMost(ours.upstream / theirs.upstream, 1.2),
      ],
    ],
  );
}
