// Runs the tests: all of them, or those whose path has one of the arguments in it.
import { spawnSync } from 'node:child_process';
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

const root = fileURLToPath(new URL('..', import.meta.url));
const filters = process.argv.slice(2);
const files = readdirSync(join(root, 'test'), { recursive: true })
  .map((path) => join('test', path))
  .filter((path) => path.endsWith('.test.js') && (filters.length === 0 || filters.some((part) => path.includes(part))));
if (files.length === 0) {
  console.error(`No test file matches ${filters.join(' or ')}.`);
  process.exit(1);
}
const flags = ['--test', '--test-concurrency=2', '--test-timeout=240000', '--test-reporter=spec'];
process.exit(spawnSync(process.execPath, [...flags, ...files.sort()], { cwd: root, stdio: 'inherit' }).status ?? 1);
