import type { OutgoingHttpHeaders } from 'node:http';
import type { Readable } from 'node:stream';
import { MAX_MESSAGE_BYTES } from '../../core/wire/constants.js';
import type { Connection } from '../connections.js';
import { DohHandler, type DohResponse, type HttpPeer, type HttpResponder, MEDIA_TYPES } from './handler.js';
import { DohRequest, MAX_HEADER_BYTES, Method } from './request.js';

/** One request and its response, as node:http and node:http2 both present them. */
export interface NodeExchange {
  readonly method: string | undefined;
  readonly target: string | undefined;
  readonly contentType: string | undefined;
  readonly body: Readable;
  isOpen(): boolean;
  reply(status: number, headers: OutgoingHttpHeaders, body: Buffer): void;
}

const request = new DohRequest();
request.bytes = Buffer.alloc(2 * MAX_HEADER_BYTES + MAX_MESSAGE_BYTES);
const output = Buffer.alloc(MAX_MESSAGE_BYTES);

function reply(exchange: NodeExchange, response: DohResponse, body: Buffer): void {
  const headers: OutgoingHttpHeaders = {
    'content-type': MEDIA_TYPES[response.media],
    'content-length': response.bodyBytes,
    'cache-control': `max-age=${response.maxAgeSeconds}`,
  };
  if (response.status === 405) headers.allow = 'GET, POST';
  exchange.reply(response.status, headers, Buffer.from(body.subarray(0, response.bodyBytes)));
}

/** Brings the requests of one connection on Node's own HTTP stacks to the handler. */
export class NodeHttpPeer implements HttpPeer {
  private readonly handler: DohHandler;
  private current: NodeExchange | undefined;

  constructor(readonly connection: Connection) {
    this.handler = new DohHandler(this);
  }

  receive(exchange: NodeExchange): void {
    const { body } = exchange;
    if (exchange.method !== 'POST') {
      this.serve(exchange, []);
      return;
    }
    const chunks: Buffer[] = [];
    let bytes = 0;
    body.on('data', (chunk: Buffer) => {
      if (bytes > MAX_MESSAGE_BYTES) return;
      bytes += chunk.length;
      if (bytes > MAX_MESSAGE_BYTES) this.serve(exchange, undefined);
      // A copy, since a small chunk would keep the whole of its read alive.
      else chunks.push(Buffer.from(chunk));
    });
    body.on('end', () => {
      if (bytes <= MAX_MESSAGE_BYTES) this.serve(exchange, chunks);
    });
  }

  /** `chunks` is undefined for a body that is too long. */
  private serve(exchange: NodeExchange, chunks: readonly Buffer[] | undefined): void {
    if (!exchange.isOpen()) return;
    const { bytes } = request;
    const { method } = exchange;
    request.method = method === 'GET' ? Method.GET : method === 'POST' ? Method.POST : Method.OTHER;
    request.oversized = chunks === undefined;
    request.targetEnd = request.typeStart = bytes.write(exchange.target ?? '', 0, MAX_HEADER_BYTES, 'latin1');
    const typeBytes = bytes.write(exchange.contentType ?? '', request.typeStart, MAX_HEADER_BYTES, 'latin1');
    request.typeEnd = request.bodyStart = request.bodyEnd = request.typeStart + typeBytes;
    for (const chunk of chunks ?? []) request.bodyEnd += chunk.copy(bytes, request.bodyEnd);

    const { ingress } = this.connection;
    ingress.beginBatch();
    this.current = exchange;
    const response = this.handler.handle(request, output, 0);
    this.current = undefined;
    if (response !== undefined) reply(exchange, response, output);
    ingress.endBatch();
  }

  deferResponse(): HttpResponder {
    const { connection } = this;
    const exchange = this.current as NodeExchange;
    connection.pending++;
    return {
      settle: () => {
        connection.settle();
        return exchange.isOpen();
      },
      send: (response, body) => reply(exchange, response, body),
    };
  }
}
