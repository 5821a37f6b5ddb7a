import { fileURLToPath } from 'node:url';

/** What the commands use when they are given no configuration. */
export const DEMO_FILE = fileURLToPath(new URL('../../examples/demo.yaml', import.meta.url));
/** A name that the demo resolves without the Internet. */
export const DEMO_NAME = 'db.corp.example';
