// Resident memory under an endless stream of new names, with the default cache.
import { udp } from '../support/loads.js';
import { atMost, mebibytes, table } from '../support/report.js';
import { startEcho, startResolvent } from '../support/servers.js';

const [PERIODS, SECONDS] = [4, 20];

export default async function memory() {
  const server = await startResolvent((await startEcho()).address);
  const [peaks, totals] = [[server.residentBytes], [0]];
  for (let period = 1; period <= PERIODS; period++) {
    peaks.push(0);
    const sampler = setInterval(() => {
      peaks[period] = Math.max(peaks[period], server.residentBytes);
    }, 100);
    totals.push(totals.at(-1) + (await udp(8, 32, 'miss', { seconds: SECONDS })(server)).right);
    clearInterval(sampler);
  }
  const growth = Math.max(...peaks.slice(1 + PERIODS / 2)) / Math.max(...peaks.slice(0, 1 + PERIODS / 2));
  table(
    ['new names so far', ...totals.map((total) => `${(total / 1e6).toFixed(1)} M`), 'second half over first'],
    [['peak resident', ...peaks.map(mebibytes), atMost(growth, 1.1)]],
  );
}
