import { performServerHandshake } from 'node:http2';
import type { Socket } from 'node:net';
import type { Connection } from '../connections.js';
import { NodeHttpPeer } from './node-exchange.js';
import { MAX_HEADER_BYTES } from './request.js';

export function servePortableHttp2(socket: Socket, connection: Connection): void {
  const peer = new NodeHttpPeer(connection);
  const session = performServerHandshake(socket, {
    settings: {
      maxConcurrentStreams: connection.context.limits.queriesPerConnection,
      maxHeaderListSize: MAX_HEADER_BYTES,
    },
  });
  connection.onFinish = () => session.close();
  session.on('error', () => socket.destroy());
  session.on('stream', (stream, headers) => {
    stream.on('error', () => stream.destroy());
    peer.receive({
      method: headers[':method'],
      target: headers[':path'],
      contentType: headers['content-type'],
      body: stream,
      isOpen: () => !stream.closed && !stream.destroyed,
      reply: (status, fields, body) => {
        fields[':status'] = status;
        stream.respond(fields, { sendDate: false } as object);
        if (!stream.writableEnded) stream.end(body);
      },
    });
  });
}
