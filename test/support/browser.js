import { chromium } from 'playwright-core';
import { folderWith } from './files.js';
import { findProgram } from './programs.js';

const QUIET = [
  '--disable-gpu',
  '--disable-quic',
  '--disable-background-networking',
  '--disable-component-update',
  '--disable-sync',
  '--no-proxy-server',
];

/** Headless Chromium with a new profile. Unless `args` says otherwise, it can resolve no name and reach only 127.0.0.1. */
export async function openBrowser(
  t,
  { localState = {}, args = ['--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1'], ...options } = {},
) {
  const profile = folderWith({ 'Local State': localState });
  const context = await chromium.launchPersistentContext(profile, {
    executablePath: findProgram('chromium'),
    args: [...QUIET, ...args],
    ...options,
  });
  t.after(() => context.close());
  return context.newPage();
}
