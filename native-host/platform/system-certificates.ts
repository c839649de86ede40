import { readdir, readFile } from 'node:fs/promises';
import { delimiter, join } from 'node:path';
import { nodeCrypto } from './crypto.ts';
import { outputOf } from './output-of.ts';

/** Debian and Arch, Fedora, openSUSE, and Alpine and the BSDs. */
const BUNDLES = [
  '/etc/ssl/certs/ca-certificates.crt',
  '/etc/pki/tls/certs/ca-bundle.crt',
  '/etc/ssl/ca-bundle.pem',
  '/etc/ssl/cert.pem',
];

/** The user's view of the store holds the machine's authorities too. */
const WINDOWS_ROOTS = String.raw`Get-ChildItem Cert:\CurrentUser\Root | ForEach-Object { '-----BEGIN CERTIFICATE-----'; [Convert]::ToBase64String($_.RawData, 'InsertLineBreaks'); '-----END CERTIFICATE-----' }`;

/** The authorities that this system trusts, in PEM. What cannot be read is passed over. */
export async function systemCertificates(env: NodeJS.ProcessEnv, platform = process.platform): Promise<string[]> {
  const folders = (env.SSL_CERT_DIR ?? '').split(delimiter).filter(Boolean);
  const inFolders = folders.map(async (folder) =>
    (await readdir(folder).catch(() => [])).map((name) => join(folder, name)),
  );
  const isDesktop = platform === 'win32' || platform === 'darwin';
  const paths = [env.SSL_CERT_FILE ?? '', ...(isDesktop ? [] : BUNDLES), ...(await Promise.all(inFolders)).flat()];
  const blocks = isDesktop ? await storedCertificates(platform) : [];
  for (const path of paths) blocks.push(...pemBlocks(await readFile(path, 'latin1').catch(() => '')));
  return [...new Set(blocks)];
}

async function storedCertificates(platform: NodeJS.Platform): Promise<string[]> {
  // Node reads the store itself from 22.15.
  const tls: { getCACertificates?(type: 'system'): string[] } & object = await import('node:tls');
  if (tls.getCACertificates) return tls.getCACertificates('system');
  if (platform === 'win32') return pemBlocks(await outputOf('powershell', ['-NoProfile', '-Command', WINDOWS_ROOTS]));
  // A keychain also holds certificates that nobody has chosen to trust.
  const stored = pemBlocks(await outputOf('security', ['find-certificate', '-a', '-p']));
  const trusted: string[] = [];
  for (const pem of stored.filter((each) => new (nodeCrypto().X509Certificate)(each).ca)) {
    const verdict = await outputOf('security', ['verify-cert', '-L', '-l', '-c', '/dev/stdin'], pem);
    if (verdict.includes('successful')) trusted.push(pem);
  }
  return trusted;
}

export function pemBlocks(text: string): string[] {
  return (
    text.replace(/\r\n?/g, '\n').match(/-----BEGIN CERTIFICATE-----[\sA-Za-z\d+/=]+-----END CERTIFICATE-----/g) ?? []
  );
}
