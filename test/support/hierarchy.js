// Authoritative servers for the fake network, from records written as text.
import packet from 'dns-packet';
import { fileWith } from './files.js';
import { record } from './messages.js';
import { World } from './world.js';

export const AA = packet.AUTHORITATIVE_ANSWER;
/** Public-looking labels on the fake network. No socket is ever opened to them. */
export const [ROOT_IP, TLD_IP, ONE, TWO] = [1, 2, 3, 4].map((n) => `198.18.0.${n}`);

const within = (name, zone) => zone === '.' || name === zone || name.endsWith(`.${zone}`);

/** Serves one zone: referrals with glue, CNAMEs, NODATA and NXDOMAIN. */
export function authority(zone, lines) {
  const records = lines.map(record);
  const soa = [`${zone} 300 SOA 60`];
  const glueFor = (servers) =>
    records.filter((one) => /^A+$/.test(one.type) && servers.some(({ data }) => data === one.name));
  return ({ name, qtype }) => {
    if (!within(name, zone)) return { rcode: 'REFUSED' };
    const cut = records.filter(
      (one) =>
        one.type === 'NS' && one.name !== zone && within(name, one.name) && !(qtype === 'DS' && one.name === name),
    );
    if (cut.length > 0) return { authorities: cut, additionals: glueFor(cut) };
    const answers = records.filter((one) => one.name === name && (one.type === qtype || one.type === 'CNAME'));
    if (answers.length > 0) return { flags: AA, answers, additionals: glueFor(answers) };
    return {
      flags: AA,
      rcode: records.some((one) => within(one.name, name)) ? 'NOERROR' : 'NXDOMAIN',
      authorities: soa,
    };
  };
}

export const DELEGATED = ['one.com 600 NS ns.one.com', `ns.one.com 600 A ${ONE}`];

/** A root, a server for com with `com` in it, and `servers`. `world.trail()` takes what has been asked since its last call. */
export function recursiveWorld(com, servers, { recursive, ...config } = {}) {
  const root = authority('.', [
    '. 9000 NS a.root',
    `a.root 9000 A ${ROOT_IP}`,
    'com 9000 NS a.tld',
    `a.tld 9000 A ${TLD_IP}`,
  ]);
  const hints = fileWith(`. NS a.root.\na.root. A ${ROOT_IP}\n`, 'root.hints');
  const whole = { internet: { recursive: { hints, ...recursive } }, ...config };
  const world = new World(whole, { [ROOT_IP]: root, [TLD_IP]: authority('com', com), ...servers });
  world.config = whole;
  world.trail = () =>
    world.sent.splice(0).map(({ to, name, qtype }) => `${to.replace('198.18.0.', '')} ${name} ${qtype}`);
  return world;
}
