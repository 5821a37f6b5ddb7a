import { existsSync } from 'node:fs';
import { createRequire } from 'node:module';
import { fileURLToPath } from 'node:url';
import { getSystemErrorName } from 'node:util';

/** Gets the number of datagrams now in the inbox, or a negative errno. */
export type BatchCallback = (countOrError: number) => void;

/** The addon's functions. Those that open a socket return its descriptor, or a negative errno. */
export interface Addon {
  attachClock(bytes: Buffer): void;
  tick(): void;
  bindTcp(ip: string, port: number, ipv6Only: boolean): number;
  attachSlabs(inbox: Buffer, outbox: Buffer, segmentation: boolean): void;
  listenUdp(ip: string, port: number, ipv6Only: boolean, onBatch: BatchCallback): number;
  connectUdp(ip: string, port: number, sourceIp: string | undefined, onBatch: BatchCallback): number;
  closeUdp(fd: number): void;
  /** Both send the first `count` slots, and return how many of them failed. */
  sendInbox(count: number): number;
  sendOutbox(count: number): number;

  /** Whether this build of Node exports nghttp2. The functions below need it, and are described in http2.c. */
  readonly hasNghttp2: boolean;
  attachHttp2(table: Buffer, requests: Buffer, responses: Buffer, output: Buffer, mediaTypes: readonly string[]): void;
  openSession(streams: number, headerBytes: number, headerCount: number, bodyBytes: number): number;
  closeSession(session: number): void;
  receive(session: number, chunk: Buffer | undefined): number;
  respond(session: number, responseCount: number, wantOutput: boolean): number;
  hasStream(session: number, stream: number): boolean;
  goAway(session: number, errorCode: number): void;
}

const ADDON_PATH = process.env.RESOLVENT_ADDON ?? fileURLToPath(new URL('./resolvent.node', import.meta.url));
const REMEDY = 'To build it, install a C compiler and run "npx resolvent build-addon"';

/** The addon, or a sentence on why it cannot be had and how to get it. */
export function loadAddon(): Addon | string {
  if (process.platform !== 'linux') return 'the native engine runs on Linux only';
  if (!existsSync(ADDON_PATH)) return `the addon is not built. ${REMEDY}`;
  try {
    return createRequire(import.meta.url)(ADDON_PATH) as Addon;
  } catch (error) {
    return `the addon does not load (${(error as Error).message.split('\n')[0]}). ${REMEDY}`;
  }
}

/** Passes a descriptor through, and throws a negative errno as Node would. */
export function descriptor(result: number): number {
  if (result >= 0) return result;
  const code = getSystemErrorName(result);
  throw Object.assign(new Error(code), { code });
}
