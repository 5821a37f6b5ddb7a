#!/usr/bin/env node
// Starts the compiled command. npm links no command whose file is missing, and says nothing, so this one is always there.
import { existsSync } from 'node:fs';

const [main, setUp] = ['../dist/cli/main.js', '../scripts/set-up.js'].map((path) => new URL(path, import.meta.url));

if (!existsSync(main) && existsSync(setUp)) await import(setUp);
if (existsSync(main)) {
  await import(main);
} else {
  console.error(
    'resolvent was installed from git with install scripts off, so its TypeScript was never compiled. ' +
      'Install it with scripts on, or run "npm pack" in a clone and install that file, which needs no scripts.',
  );
  process.exitCode = 1;
}
