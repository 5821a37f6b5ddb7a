import type { Octets } from '../wire/bytes.js';
import { Type, typeName } from '../wire/constants.js';
import { type Name, SyntaxFault } from '../wire/name.js';
import { ANY_LENGTH, RDATA_LAYOUTS } from '../wire/records.js';
import * as field from './fields.js';
import { serviceParameters } from './svcb.js';

const MAX_RDATA_BYTES = 0xffff;
const { u8, u16, u32, period, name, string, strings, hex } = field;

interface Syntax {
  readonly fields: readonly field.FieldCodec[];
  readonly example: string;
}

function syntax(example: string, ...fields: field.FieldCodec[]): Syntax {
  return { fields, example };
}

const oneName = syntax('host.example.', name);
const text = syntax('"some text"', strings);
const service = syntax('1 . alpn=h2', u16, name, serviceParameters);

const SYNTAXES: ReadonlyMap<number, Syntax> = new Map([
  [Type.A, syntax('10.0.0.1', field.ipv4)],
  [Type.NS, oneName],
  [Type.CNAME, oneName],
  [Type.SOA, syntax('ns admin 1 7200 900 1209600 86400', name, name, u32, period, period, period, period)],
  [Type.PTR, oneName],
  [Type.HINFO, syntax('"cpu" "os"', string, string)],
  [Type.MX, syntax('10 mail.example.', u16, name)],
  [Type.TXT, text],
  [Type.AAAA, syntax('2001:db8::1', field.ipv6)],
  [Type.SRV, syntax('0 5 443 host.example.', u16, u16, u16, name)],
  [Type.NAPTR, syntax('100 10 "s" "SIP+D2U" "" _sip._udp.example.', u16, u16, string, string, string, name)],
  [Type.DNAME, oneName],
  [Type.DS, syntax('60485 13 2 HEX', u16, u8, u8, hex)],
  [Type.SSHFP, syntax('4 2 HEX', u8, u8, hex)],
  [Type.DNSKEY, syntax('257 3 13 BASE64', u16, u8, u8, field.base64)],
  [Type.TLSA, syntax('3 1 1 HEX', u8, u8, u8, hex)],
  [Type.SVCB, service],
  [Type.HTTPS, service],
  [Type.SPF, text],
  [Type.CAA, syntax('0 issue "ca.example"', u8, field.tag, field.lastText)],
]);

/** The rdata cut into its fields, or undefined if it does not have the type's form. */
function split({ fields }: Syntax, rdata: Octets): Octets[] | undefined {
  let at = 0;
  const parts = fields.map((codec) => {
    const start = at;
    if (at <= rdata.length) at = codec.end(rdata, at);
    return rdata.slice(start, at);
  });
  return at === rdata.length ? parts : undefined;
}

/** Presentation format, in plain ASCII. Unknown types and malformed data take the form of RFC 3597. */
export function formatRdata(type: number, rdata: Octets): string {
  const known = SYNTAXES.get(type);
  const parts = known && split(known, rdata);
  if (known === undefined || parts === undefined) return `\\# ${rdata.length} ${hex.format(rdata)}`.trimEnd();
  return parts
    .map((part, i) => known.fields[i].format(part))
    .join(' ')
    .trimEnd();
}

/** Names in rdata are walked when answers are built, so they must be sound even in a type that has no syntax here. */
function hasSoundNames(type: number, rdata: Octets): boolean {
  const layout = RDATA_LAYOUTS.get(type);
  if (layout === undefined) return true;
  let at = layout.before;
  for (let i = 0; i < layout.names; i++) at = name.end(rdata, at);
  return layout.after === ANY_LENGTH ? at <= rdata.length : at + layout.after === rdata.length;
}

function parseGeneric(type: number, [length = '', ...digits]: readonly string[], origin: Name): Octets {
  const rdata = digits.length > 0 ? hex.parse(digits, origin) : '';
  if (field.parseNumber(length, MAX_RDATA_BYTES) !== rdata.length) {
    throw new SyntaxFault(`the data has ${rdata.length} bytes, not ${length}. Correct the length after \\#`);
  }
  const known = SYNTAXES.get(type);
  if (known === undefined ? hasSoundNames(type, rdata) : split(known, rdata) !== undefined) return rdata;
  throw new SyntaxFault(`these bytes are not ${typeName(type)} data`);
}

/** Reads presentation format. Throws `SyntaxFault`. */
export function parseRdata(type: number, words: readonly string[], origin: Name): Octets {
  if (words[0] === '\\#') return parseGeneric(type, words.slice(1), origin);
  const known = SYNTAXES.get(type);
  if (known === undefined) throw new SyntaxFault(`write ${typeName(type)} data as \\# LENGTH HEX (RFC 3597)`);
  const { fields, example } = known;
  const last = fields[fields.length - 1];
  const least = fields.length - (last === serviceParameters ? 1 : 0);
  if (words.length < least || (words.length > fields.length && !last.greedy)) {
    const amount = words.length < least ? 'few' : 'many';
    throw new SyntaxFault(`this record has too ${amount} fields. Write it like: ${typeName(type)} ${example}`);
  }
  const rdata = fields.map((codec, i) => codec.parse(codec.greedy ? words.slice(i) : [words[i]], origin)).join('');
  if (rdata.length > MAX_RDATA_BYTES) throw new SyntaxFault(`the data has more than ${MAX_RDATA_BYTES} bytes`);
  return rdata;
}
