// An HTTP/2 client that sends exactly the frames it is told to, for behaviour that node:http2 would not allow.
import { dial, getPath } from './clients.js';
import { until } from './waiting.js';

export const Frame = {
  DATA: 0,
  HEADERS: 1,
  RST_STREAM: 3,
  SETTINGS: 4,
  PING: 6,
  GOAWAY: 7,
  WINDOW_UPDATE: 8,
  CONTINUATION: 9,
};
export const [END_STREAM, END_HEADERS] = [1, 4];
export const PREFACE = 'PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n';

export function u32(value) {
  const bytes = Buffer.alloc(4);
  bytes.writeUInt32BE(value);
  return bytes;
}

export function frame(type, flags, stream, payload = Buffer.alloc(0)) {
  return Buffer.concat([u32(payload.length).subarray(1), Buffer.from([type, flags]), u32(stream), payload]);
}

/** An HPACK string without Huffman coding (RFC 7541 sections 5.1 and 5.2). */
function literal(text) {
  const length = text.length < 127 ? [text.length] : [127];
  for (let rest = text.length - 127; rest >= 0; rest = rest < 128 ? -1 : rest >> 7)
    length.push(rest < 128 ? rest : (rest & 127) | 128);
  return Buffer.concat([Buffer.from(length), Buffer.from(text, 'latin1')]);
}

export function headerBlock(fields) {
  const all = Object.entries({
    ':method': 'GET',
    ':scheme': 'https',
    ':authority': 'localhost',
    ':path': '/dns-query',
    ...fields,
  });
  return Buffer.concat(all.flatMap(([name, value]) => [Buffer.from([0]), literal(name), literal(value)]));
}

export function getFrame(stream, message) {
  return frame(Frame.HEADERS, END_STREAM | END_HEADERS, stream, headerBlock({ ':path': getPath(message) }));
}

/** Opens both flow-control windows to `windowBytes`. */
export async function rawHttp2(t, at, windowBytes = 65535) {
  const { socket, closed } = await dial(t, at, { ALPNProtocols: ['h2'] });
  const frames = [];
  let rest = Buffer.alloc(0);
  socket.on('data', (chunk) => {
    rest = Buffer.concat([rest, chunk]);
    while (rest.length >= 9 && rest.length >= 9 + rest.readUIntBE(0, 3)) {
      const end = 9 + rest.readUIntBE(0, 3);
      frames.push({ type: rest[3], flags: rest[4], stream: rest.readUInt32BE(5), payload: rest.subarray(9, end) });
      rest = rest.subarray(end);
    }
  });
  const send = (...parts) => socket.write(Buffer.concat(parts));
  send(Buffer.from(PREFACE), frame(Frame.SETTINGS, 0, 0, Buffer.concat([Buffer.from([0, 4]), u32(windowBytes)])));
  if (windowBytes > 65535) send(frame(Frame.WINDOW_UPDATE, 0, 0, u32(windowBytes - 65535)));
  const find = (type, stream = 0) => frames.find((one) => one.type === type && one.stream === stream);
  const data = (stream) => frames.filter((one) => one.type === Frame.DATA && one.stream === stream);
  const body = async (stream) => {
    await until(() => data(stream).at(-1)?.flags & END_STREAM);
    return Buffer.concat(data(stream).map(({ payload }) => payload));
  };
  return {
    socket,
    closed,
    frames,
    send,
    data,
    body,
    find,
    expect: (type, stream) => until(() => find(type, stream), `frame type ${type}`),
  };
}
