import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { ROOT } from './files.js';

export const EXPORT_FOLDER = join(ROOT, 'examples', 'aws-export');

/** The example export, by file name. */
export function exampleExport() {
  return Object.fromEntries(
    readdirSync(EXPORT_FOLDER).map((name) => [name, JSON.parse(readFileSync(join(EXPORT_FOLDER, name), 'utf8'))]),
  );
}
