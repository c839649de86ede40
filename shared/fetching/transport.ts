export type ReplyHeaders = Record<string, string | string[] | undefined>;

export interface RawReply {
  status: number;
  headers: ReplyHeaders;
  body: AsyncIterable<Uint8Array>;
}

/** Makes one GET request. Aborting the signal ends it, also in the middle of the body. */
export type Transport = (url: URL, headers: Record<string, string>, signal: AbortSignal) => Promise<RawReply>;

export function headerOf(headers: ReplyHeaders, name: string): string | undefined {
  const value = headers[name];
  return Array.isArray(value) ? value[0] : value;
}

/** A successful reply, with redirects followed and its body decompressed. */
export interface Reply {
  /** Where redirects led. */
  url: string;
  status: number;
  headers: ReplyHeaders;
  /** The body's length, when the server gave it and did not compress. */
  sizeBytes?: number;
  body: AsyncIterable<Uint8Array>;
  /** Must be called unless the body was read to its end. */
  close(): void;
}

/**
 * Makes one GET request with a session's credentials, and throws anything but a 2xx reply. With `hasSpare`, another
 * server has the same bytes, so a silent one is not waited for.
 */
export type HttpClient = (
  url: string,
  headers: Record<string, string>,
  signal: AbortSignal,
  hasSpare?: boolean,
) => Promise<Reply>;
