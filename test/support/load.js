import { resolvent } from './programs.js';

/** Offers a fixed rate from another process, and resolves to its one result. */
export async function offerLoad(target, rate, seconds, ...more) {
  const args = ['--rate', rate, '--duration', seconds, '--timeout', '5s', '--max-p99', '5s', '--json', ...more].map(
    String,
  );
  const { stdout, stderr } = await resolvent(['bench', target, ...args]);
  if (!stdout.startsWith('{')) throw new Error(stderr);
  return JSON.parse(stdout).results[0];
}
