import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { DohRequest } from '../../dist/listeners/doh/request.js';
import { readProxyHeader } from '../../dist/listeners/proxy-header.js';
import { check, fenced, mutationOf, sample, validQuery } from '../support/arbitraries.js';
import { DNS_MESSAGE, dial, getPath } from '../support/clients.js';
import { framed, query } from '../support/messages.js';
import { eachEngine, startProxy } from '../support/proxy.js';
import { proxyHeader } from '../support/proxy-header.js';
import { END_HEADERS, END_STREAM, Frame, frame, getFrame, headerBlock, PREFACE, u32 } from '../support/raw-http2.js';
import { until } from '../support/waiting.js';

test('no PROXY header makes its parser throw or read outside the datagram', () => {
  check(
    mutationOf(
      fc.constantFrom('10.1.2.3', 'fd00::1', undefined).map((ip) => proxyHeader(ip)),
      [0, 0x11, 0x20, 0x21, 0x31],
    ),
    (bytes) => {
      const { buffer, start } = fenced(bytes);
      const length = readProxyHeader(buffer, start, bytes.length, { address: new Int32Array(4), port: 0 });
      assert.ok(length === -1 || (length >= 16 && length <= bytes.length));
    },
  );
});

test('a DoH target is read as URLSearchParams and Buffer read it, or rejected, and never past its end', () => {
  check(
    mutationOf(
      validQuery.map((message) => Buffer.from(`${getPath(message)}&x=1`)),
      [...Buffer.from('?&=%+/ ')],
    ),
    (bytes) => {
      const { buffer, start } = fenced(bytes);
      const request = Object.assign(new DohRequest(), {
        bytes: buffer,
        targetStart: start,
        typeStart: start + bytes.length,
      });
      const text = bytes.toString('latin1');
      assert.equal(request.hasPath(Buffer.from('/dns-query')), /^\/dns-query($|\?)/.test(text));
      const value = request.findParameter(Buffer.from('dns='));
      const output = Buffer.alloc(bytes.length);
      const length = value < 0 ? -1 : request.decodeParameter(value, output, 0);
      if (length >= 0)
        assert.deepEqual(
          output.subarray(0, length),
          Buffer.from(new URLSearchParams(text.slice(value - start - 4)).get('dns'), 'base64url'),
        );
    },
  );
});

const message = query('a.example');
const CONVERSATIONS = {
  h2: Buffer.concat([
    Buffer.from(PREFACE),
    frame(Frame.SETTINGS, 0, 0),
    getFrame(1, message),
    frame(
      Frame.HEADERS,
      END_HEADERS,
      3,
      headerBlock({ ':method': 'POST', 'content-type': DNS_MESSAGE, 'x-forwarded-for': '10.0.0.1, [::1]:5' }),
    ),
    frame(Frame.DATA, END_STREAM, 3, message),
    frame(Frame.HEADERS, END_STREAM | END_HEADERS, 5, headerBlock({ ':path': '/resolve?name=b.example&type=TXT' })),
    frame(Frame.RST_STREAM, 0, 5, u32(8)),
    frame(Frame.WINDOW_UPDATE, 0, 0, u32(1000)),
  ]),
  'http/1.1': Buffer.concat([
    Buffer.from(
      `GET ${getPath(message)} HTTP/1.1\r\nHost: a\r\n\r\nPOST /dns-query HTTP/1.1\r\nHost: a\r\nContent-Type: ${DNS_MESSAGE}\r\nContent-Length: ${message.length}\r\n\r\n`,
    ),
    message,
  ]),
  dot: Buffer.concat([framed(message), framed(query('localhost', 'A', { edns: true }))]),
};

eachEngine('damaged conversations', (engine) => {
  test('never cost a worker, a connection slot or a count', async (t) => {
    const endpoint = { protocols: ['DoH', 'DoT'], forwardedForFrom: ['127.0.0.1'] };
    const { at, client, metric, logs } = await startProxy(t, { endpoint, limits: { idleTimeoutMs: 1000 } }, engine);
    const open = [];
    for (const [alpn, conversation] of Object.entries(CONVERSATIONS)) {
      for (const bytes of sample(mutationOf(fc.constant(conversation)), 0.05)) {
        const { socket, closed } = await dial(t, at(alpn === 'dot' ? 'dot' : 'doh'), { ALPNProtocols: [alpn] });
        socket.resume().end(bytes);
        if (open.push(closed) > 300) await open.shift();
      }
    }
    await Promise.all(open);
    await until(async () => (await metric('connections')) + (await metric('in_flight_queries')) === 0);
    assert.deepEqual(
      [logs.filter(({ level }) => level === 'error'), (await (await client('doh')).ask('localhost')).rcode],
      [[], 'NOERROR'],
    );
    assert.equal(await metric('queries_total'), (await metric('responses_total')) + (await metric('dropped_total')));
    assert.ok((await metric('responses_total')) > 50);
  });
});
