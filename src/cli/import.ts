import { convert } from '../aws/convert.js';
import { readInventory } from '../aws/read.js';
import { renderYaml, summaryOf } from '../aws/render.js';

export function importExport(paths: readonly string[], options: { region?: string; strict?: boolean }): void {
  const conversion = convert(readInventory(paths), options.region);
  console.error(summaryOf(conversion).join('\n'));
  if (options.strict && conversion.notes.missing.size > 0) process.exitCode = 1;
  else process.stdout.write(renderYaml(conversion));
}
