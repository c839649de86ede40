/** Stable error codes with what each means. Append only: scripts compare against these. */
export const ERROR_CODES = {
  bad_frame: 'A frame was too large or was not JSON.',
  bad_request: 'A message or its input does not fit the command.',
  unknown_command: 'No command has that name.',
  handshake_required: 'A command came before `hello`.',
  protocol_mismatch: 'The client and the engine speak different protocol versions.',
  forbidden: 'This door may not use that command or field.',
  job_not_found: 'No job has that id.',
  wrong_state: 'The job cannot do that in its present state.',
  engine_unavailable: 'The engine could not be started or reached.',
  internal: 'A fault in Reelin itself.',
  tool_missing: 'ffmpeg, ffprobe or yt-dlp is not installed, or no speech-to-text command is set.',
  tool_failed: 'ffmpeg or yt-dlp reported an error.',
  network: 'The server could not be reached, or the connection broke or stalled.',
  certificate: 'The server’s certificate is not trusted.',
  http_error: 'The server answered with an error.',
  not_found: 'The server says that the media is not there.',
  access_denied: 'The server wants a sign-in or refuses this client.',
  browser_only: 'The site answers programs with a challenge page.',
  link_expired: 'The link has expired or was good for one use.',
  rate_limited: 'The server keeps asking for fewer requests.',
  blocked_address: 'A public source pointed to a private address or to a scheme other than http(s).',
  not_media: 'The reply is not video or audio.',
  bad_manifest: 'The playlist or MPD is invalid.',
  bad_key: 'The AES-128 key is not a key, or does not fit the stream.',
  unsupported: 'The source uses something that Reelin cannot save.',
  drm: 'The media is protected by DRM.',
  limit_exceeded: 'The source is past one of the stated limits.',
  no_such_track: 'The wanted track or time range is not on offer.',
  damaged: 'The server sent cut or corrupt data.',
  incomplete: 'Parts are missing. The job can be retried or kept as it is.',
  verify_failed: 'The assembled file does not match the source.',
  disk_full: 'The disk is full.',
  file_error: 'A file or folder could not be read or written.',
  site_blocked: 'The user’s site lists rule this site out.',
  name_taken: 'A file has that name already. The job waits for `jobs.answer`.',
  password_needed: 'The video has a password, and none or a wrong one was given.',
  tool_outdated: 'yt-dlp is too old for this site, or ffmpeg for this media.',
  item_not_found:
    'There is no such library item, collection, file, subscription, rule, destination, webhook, restream or player.',
  unauthorized: 'The HTTP API’s token is missing or wrong.',
  too_many_attempts: 'Too many wrong tokens came from this address within a minute.',
  too_large: 'A request’s body is larger than 1 MiB.',
  key_reused: 'The idempotency key was used for another request.',
  not_a_list: 'The address is no channel, playlist or feed, so it cannot be followed.',
  destination_failed: 'The file is saved, but could not be sent to its destination.',
  transcript_failed: 'The speech-to-text command failed, or gave no transcript.',
  needs_host: 'The browser cannot save this by itself. It takes the host, or a server.',
  no_workers: 'The job is queued for workers, and they or their Redis are away. It goes on by itself.',
} as const;

export type ErrorCode = keyof typeof ERROR_CODES;

export interface ErrorReport {
  code: ErrorCode;
  /** A sentence for the user. */
  message: string;
  /** A tool's or a system's own words, for those who want them. */
  detail?: string;
}

/** A failure with a stable code, and a message that is fit to show. */
export class ReelinError extends Error {
  readonly code: ErrorCode;
  readonly detail: string | undefined;

  /** The host's programs are bundled apart, each with its own copy of this class. */
  static override [Symbol.hasInstance](value: unknown): boolean {
    return value instanceof Error && value.name === 'ReelinError';
  }

  constructor(code: ErrorCode, message: string, options: { cause?: unknown; detail?: string } = {}) {
    super(message, { cause: options.cause });
    this.name = 'ReelinError';
    this.code = code;
    this.detail = options.detail;
  }
}

/** A report that came over the wire. The cast keeps a code that a newer engine has added. */
export function errorFrom({ code, message, detail }: { code: string; message: string; detail?: string }): ReelinError {
  return new ReelinError(code as ErrorCode, message, { detail });
}

export function hasCode(error: unknown, ...codes: ErrorCode[]): error is ReelinError {
  return error instanceof ReelinError && codes.includes(error.code);
}

export function drmError(system = 'DRM'): ReelinError {
  return new ReelinError('drm', `This media is protected by ${system}. Reelin does not save protected media.`);
}
