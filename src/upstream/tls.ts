import { isIP } from 'node:net';
import { type ConnectionOptions, connect, createSecureContext, type TLSSocket } from 'node:tls';
import type { TargetPlan } from '../config/plan.js';
import { bootstrapLookup } from './bootstrap.js';

/** Opens TLS connections to a target, always verified, resuming the last session where it can. */
export function tlsDialer(target: TargetPlan, sourceIp: string | undefined, protocols: string[]): () => TLSSocket {
  const { host, port, serverName, ca, bootstrap } = target;
  const named = isIP(host) === 0;
  const options: ConnectionOptions = {
    host,
    port,
    servername: serverName ?? (named ? host : undefined),
    lookup: named ? bootstrapLookup(host, bootstrap) : undefined,
    ALPNProtocols: protocols,
    secureContext: createSecureContext({ ca, minVersion: 'TLSv1.2' }),
    // Stated, so that NODE_TLS_REJECT_UNAUTHORIZED cannot turn it off.
    rejectUnauthorized: true,
    ...(sourceIp !== undefined && { localAddress: sourceIp, family: isIP(sourceIp) }),
  };
  let session: Buffer | undefined;
  return () => {
    const socket = connect({ ...options, session });
    // A ticket is used once (RFC 8446 appendix C.4).
    session = undefined;
    socket.on('session', (ticket) => {
      // Node skips the check of the name on resumption, so only a verified session may be kept.
      if (socket.authorized) session = ticket;
    });
    return socket.setNoDelay(true);
  };
}
