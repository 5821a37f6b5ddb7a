// Certificates made by the openssl program, which shares no code with the product's own issuing.
import { execFileSync } from 'node:child_process';
import { appendFileSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { folderWith } from './files.js';

const NEW_KEY = {
  'P-256': ['ec', '-pkeyopt', 'ec_paramgen_curve:P-256'],
  'P-384': ['ec', '-pkeyopt', 'ec_paramgen_curve:P-384'],
  secp256k1: ['ec', '-pkeyopt', 'ec_paramgen_curve:secp256k1'],
};

/** Returns the files `cert` and `key`, and `pem`, the text of `cert`. Under an intermediate, `cert` is a chain. */
export function certificate({
  type = 'P-256',
  issuer,
  isCa,
  names = 'DNS:localhost,IP:127.0.0.1',
  days = 30,
  digest = 'sha256',
} = {}) {
  const folder = folderWith({ 'empty.cnf': '[req]\ndistinguished_name=dn\n[dn]\n' });
  const [cert, key] = [join(folder, 'cert.pem'), join(folder, 'key.pem')];
  const args = [
    ...['req', '-x509', '-config', join(folder, 'empty.cnf'), '-nodes', '-newkey', ...(NEW_KEY[type] ?? [type])],
    ...['-keyout', key, '-out', cert, '-days', days, '-subj', `/CN=${folder.slice(-12)}`, `-${digest}`],
    ...['-addext', isCa ? 'basicConstraints=critical,CA:true' : `subjectAltName=${names}`],
    ...(issuer ? ['-CA', issuer.cert, '-CAkey', issuer.key] : []),
  ];
  execFileSync('openssl', args.map(String), { stdio: 'pipe' });
  if (issuer?.issuer) appendFileSync(cert, issuer.pem);
  return { cert, key, issuer, pem: readFileSync(cert, 'utf8'), tls: { cert, key } };
}
