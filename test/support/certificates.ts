import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { execa } from 'execa';

const NEW_KEY = '-newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes';
const AUTHORITY = 'basicConstraints=critical,CA:true';
const SERVER = 'subjectAltName=IP:127.0.0.1,DNS:public.test';

/**
 * Makes `<name>.pem` and `<name>.key` in a folder. Without an `issuer` it signs itself.
 * `issuerUrl` is where it says that its issuer's certificate can be fetched.
 */
export async function certificate(folder, name, { issuer = '', issuerUrl = '', isAuthority = false } = {}) {
  const openssl = (line) => execa('openssl', line.split(' '), { cwd: folder });
  const extensions = [
    isAuthority ? `${AUTHORITY}\nkeyUsage=keyCertSign` : SERVER,
    'subjectKeyIdentifier=hash',
    issuer && 'authorityKeyIdentifier=keyid',
    issuerUrl && `authorityInfoAccess=caIssuers;URI:${issuerUrl}`,
  ];
  writeFileSync(join(folder, `${name}.ext`), extensions.join('\n'));
  await openssl(`req -new ${NEW_KEY} -subj /CN=${name} -keyout ${name}.key -out ${name}.csr`);
  const signer = issuer ? `-CA ${issuer}.pem -CAkey ${issuer}.key -CAcreateserial` : `-signkey ${name}.key`;
  await openssl(`x509 -req -days 2 -in ${name}.csr ${signer} -extfile ${name}.ext -out ${name}.pem`);
  const path = join(folder, `${name}.pem`);
  return { path, tls: { key: readFileSync(join(folder, `${name}.key`)), cert: readFileSync(path) } };
}
