import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';

export const ROOT = fileURLToPath(new URL('../..', import.meta.url));

const base = mkdtempSync(join(tmpdir(), 'resolvent-test-'));
process.on('exit', () => rmSync(base, { recursive: true, force: true }));

// No test may touch the user's own local CA.
export const STATE_DIR = join(base, 'state');
process.env.STATE_DIRECTORY = STATE_DIR;

/** A new folder with these files in it. Objects are written as JSON. */
export function folderWith(files = {}) {
  const folder = mkdtempSync(join(base, 'files-'));
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    const plain = typeof content === 'string' || Buffer.isBuffer(content);
    writeFileSync(join(folder, name), plain ? content : JSON.stringify(content));
  }
  return folder;
}

export function fileWith(content, name = 'config.yaml') {
  return join(folderWith({ [name]: content }), name);
}
