import type { Address } from '../../core/address.js';
import { HTTP_REJECTIONS, IngressSlot } from '../../core/counters.js';
import type { Client, Ingress, Responder } from '../../core/ingress.js';
import { Outcome } from '../../core/pipeline.js';
import { copyBytes, writeOctets } from '../../core/wire/bytes.js';
import type { Connection } from '../connections.js';
import { type DohRequest, Method, NOT_FOUND } from './request.js';

const PATH = '/dns-query';

export const Media = { DNS: 0, TEXT: 1 } as const;
/** Indexed by `Media`. */
export const MEDIA_TYPES: readonly string[] = ['application/dns-message', 'text/plain; charset=utf-8'];

/** A response whose body lies in a buffer that the caller knows. */
export class DohResponse {
  status = 200;
  media: number = Media.DNS;
  maxAgeSeconds = 0;
  bodyBytes = 0;

  set(status: number, media: number, maxAgeSeconds: number, bodyBytes: number): this {
    this.status = status;
    this.media = media;
    this.maxAgeSeconds = maxAgeSeconds;
    this.bodyBytes = bodyBytes;
    return this;
  }
}

/** The way back for one request. */
export interface HttpResponder {
  /** As `Responder.settle`. */
  settle(): boolean;
  /** The body is at the start of `body`. Both arguments are reused as soon as the call returns. */
  send(response: DohResponse, body: Buffer): void;
}

/** A connection on which a request is being served. */
export interface HttpPeer {
  readonly connection: Connection;
  deferResponse(): HttpResponder;
}

const lateResponse = new DohResponse();

class WireResponder implements Responder {
  constructor(private readonly http: HttpResponder) {}

  settle(): boolean {
    return this.http.settle();
  }

  respond(buffer: Buffer, length: number, maxAgeSeconds: number): void {
    this.http.send(lateResponse.set(200, Media.DNS, maxAgeSeconds, length), buffer);
  }
}

/** RFC 8484 for one connection, whichever HTTP version and engine carries it. */
export class DohHandler implements Client {
  readonly ingress: Ingress;
  readonly address: Address;
  readonly port: number;
  private static readonly response = new DohResponse();

  constructor(private readonly peer: HttpPeer) {
    ({ ingress: this.ingress, address: this.address, port: this.port } = peer.connection);
  }

  /**
   * Returns the response, its body written to `output` at `at`, where there is room for the longest DNS message.
   * Returns undefined if the response was deferred.
   */
  handle(request: DohRequest, output: Buffer, at: number): DohResponse | undefined {
    if (!request.hasPath(PATH)) return this.reject(404, `DNS queries go to ${PATH}`, output, at);
    let length = request.bodyEnd - request.bodyStart;
    if (request.method === Method.GET) {
      const value = request.findParameter('dns=');
      if (value === NOT_FOUND) return this.reject(400, 'The dns parameter is missing', output, at);
      length = request.decodeParameter(value, output, at);
      if (length === NOT_FOUND) return this.reject(400, 'The dns parameter is not base64url', output, at);
    } else if (request.method !== Method.POST) {
      return this.reject(405, 'Use GET or POST', output, at);
    } else if (!request.hasContentType(MEDIA_TYPES[Media.DNS])) {
      return this.reject(415, `The content type must be ${MEDIA_TYPES[Media.DNS]}`, output, at);
    } else if (request.oversized) {
      return this.reject(413, 'A DNS message has at most 65535 bytes', output, at);
    } else {
      copyBytes(request.bytes, request.bodyStart, length, output, at);
    }

    const { connection } = this.peer;
    const { pipeline } = connection.context;
    connection.touch();
    const replyBytes = pipeline.serve(output, at, length, this);
    if (replyBytes > 0) return DohHandler.response.set(200, Media.DNS, pipeline.maxAgeSeconds, replyBytes);
    return replyBytes === Outcome.DEFERRED ? undefined : this.reject(400, 'This is not a DNS query', output, at);
  }

  defer(): Responder {
    return new WireResponder(this.peer.deferResponse());
  }

  private reject(status: number, reason: string, output: Buffer, at: number): DohResponse {
    this.ingress.slots[IngressSlot.HTTP_REJECTIONS + HTTP_REJECTIONS.indexOf(status)]++;
    return DohHandler.response.set(status, Media.TEXT, 0, writeOctets(output, at, `${reason}.\n`) - at);
  }
}
