import ipaddr from 'ipaddr.js';

/** A PROXY protocol v2 header from `ip`, with a TLV behind the addresses. Without `ip`, a LOCAL one. */
export function proxyHeader(ip, port = 4321) {
  const address = ip ? ipaddr.parse(ip).toByteArray() : [];
  const body = ip ? [...address, ...address.map(() => 0), port >> 8, port & 255, 0, 53, 0xe0, 0, 2, 1, 2] : [];
  const family = ip ? (address.length === 4 ? 0x11 : 0x21) : 0;
  return Buffer.concat([
    Buffer.from('\r\n\r\n\0\r\nQUIT\n'),
    Buffer.from([ip ? 0x21 : 0x20, family, 0, body.length, ...body]),
  ]);
}
