import type { X509Certificate } from 'node:crypto';
import type { DetailedPeerCertificate, SecureContext } from 'node:tls';
import { nodeCrypto } from '../platform/crypto.ts';
import { pemBlocks } from '../platform/system-certificates.ts';

const MAX_MISSING_LINKS = 4;
const MAX_INTERMEDIATES = 100;

/**
 * The authorities that are trusted: Node's own, the user's and the system's. Like a browser, it also fetches the
 * intermediate certificates that a server leaves out, and keeps those that lead up to one of these authorities.
 */
export class Trust {
  /** Absent while Node's own authorities are all there is. Reading the system's waits until those have failed. */
  context: SecureContext | undefined;
  readonly #tls: typeof import('node:tls');
  readonly #own: string[];
  readonly #readSystem: () => Promise<string[]>;
  #system: string[] = [];
  readonly #intermediates = new Set<string>();
  #learning: Promise<void> = Promise.resolve();

  constructor(tls: typeof import('node:tls'), own: string[], readSystem: () => Promise<string[]>) {
    this.#tls = tls;
    this.#own = own;
    this.#readSystem = readSystem;
    if (own.length > 0) this.#rebuild();
  }

  /** All of them as one PEM file, for another program. */
  async bundle(): Promise<string> {
    return this.#all(await this.#readSystem()).join('\n');
  }

  /** After a certificate has failed. `context` is another one afterwards if anything was learnt. */
  learn(presented: () => Promise<DetailedPeerCertificate>, fetch: (url: URL) => Promise<Buffer>): Promise<void> {
    const { context } = this;
    const step = async (): Promise<void> => {
      // Many connections fail at once, and the first one's lesson serves them all.
      if (this.context !== context) return;
      const system = await this.#readSystem();
      if (system.join() !== this.#system.join()) this.#system = system;
      else if (!(await this.#fetchIntermediates(await presented(), fetch))) return;
      this.#rebuild();
    };
    this.#learning = this.#learning.then(step).catch(() => {});
    return this.#learning;
  }

  /** RFC 5280 §4.2.2.1. Anyone can name any address there, so nothing counts unless an authority has signed it. */
  async #fetchIntermediates(chain: DetailedPeerCertificate, fetch: (url: URL) => Promise<Buffer>): Promise<boolean> {
    const { X509Certificate } = nodeCrypto();
    const authorities = this.#all(this.#system).flatMap((pem) => certificatesIn(Buffer.from(pem)));
    let top = chain;
    for (const seen = new Set([top]); top.issuerCertificate && !seen.has(top.issuerCertificate); seen.add(top))
      top = top.issuerCertificate;
    const found: X509Certificate[] = [];
    for (let child = new X509Certificate(top.raw); !authorities.some((each) => hasSigned(each, child)); ) {
      const address = /^CA Issuers - URI:(http:\S+)$/m.exec(child.infoAccess ?? '')?.[1];
      if (!address || found.length === MAX_MISSING_LINKS) return false;
      const issuer = certificatesIn(await fetch(new URL(address))).find((each) => hasSigned(each, child));
      if (!issuer || issuer.subject === issuer.issuer) return false;
      found.push(issuer);
      child = issuer;
    }
    const before = this.#intermediates.size;
    if (before < MAX_INTERMEDIATES) for (const each of found) this.#intermediates.add(each.toString());
    return this.#intermediates.size > before;
  }

  #all(system: string[]): string[] {
    const all = [...this.#tls.rootCertificates, ...this.#own, ...system, ...this.#intermediates];
    return [...new Map(all.map((pem) => [pem.replace(/\s/g, ''), pem])).values()];
  }

  #rebuild(): void {
    this.context = this.#tls.createSecureContext({ ca: this.#all(this.#system) });
  }
}

function hasSigned(issuer: X509Certificate, child: X509Certificate): boolean {
  return issuer.ca && child.checkIssued(issuer) && child.verify(issuer.publicKey);
}

/** The certificates in PEM, in DER, or inside a PKCS #7 bundle, where each is a long sequence that opens with another. */
export function certificatesIn(data: Buffer): X509Certificate[] {
  const candidates: (string | Buffer)[] = pemBlocks(data.toString('latin1'));
  const opening = Buffer.from([0x30, 0x82]);
  for (let at = data.indexOf(opening); at >= 0 && candidates.length < 1000; at = data.indexOf(opening, at + 1))
    if (data[at + 4] === 0x30) candidates.push(data.subarray(at, at + 4 + data.readUInt16BE(at + 2)));
  return candidates.flatMap((candidate) => {
    try {
      return [new (nodeCrypto().X509Certificate)(candidate)];
    } catch {
      return [];
    }
  });
}
