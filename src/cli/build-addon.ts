import { spawnSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';

export function buildAddon(): void {
  const script = fileURLToPath(new URL('../../scripts/build-addon.js', import.meta.url));
  const { status } = spawnSync(process.execPath, [script], { stdio: 'inherit' });
  if (status === 0) console.log('The addon is built: resolvent now runs on its native engine.');
  process.exitCode = status ?? 1;
}
