import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { ROOT } from './files.js';

function blocksOf(text) {
  return [...text.matchAll(/^```(\w*)\n(.*?)^```$/gms)].map(([, language, body]) => ({
    language,
    body,
    // A first line such as "# office.yaml" names the file that later commands use.
    file: /^[#;] ([\w-]+\.\w+)\n/.exec(body)?.[1],
  }));
}

/** The README and each page of docs/, with its fenced blocks. */
export const PAGES = ['README.md', ...readdirSync(join(ROOT, 'docs')).map((name) => `docs/${name}`)]
  .filter((path) => path.endsWith('.md'))
  .map((path) => {
    const text = readFileSync(join(ROOT, path), 'utf8');
    return { path, text, blocks: blocksOf(text) };
  });

/** An `sh` block has a command a line. In a `console` block each follows "$ ", and has its output below it. */
export function commandsOf({ language, body }) {
  if (language === 'sh') return body.match(/.+/g).map((line) => ({ line: line.replace(/ +# .*/, '') }));
  if (language !== 'console') return [];
  return [...body.matchAll(/^\$ (.*)\n((?:(?!\$ ).*\n)*)/gm)].map(([, line, output]) => ({ line, output }));
}
