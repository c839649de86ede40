import { ReelinError } from '../basics/errors.ts';

export const LIMITS = {
  manifestBytes: 32 * 1024 * 1024,
  segmentsPerTrack: 200_000,
  segmentBytes: 1024 * 1024 * 1024,
  playlistDepth: 4,
  redirects: 10,
  xmlDepth: 64,
} as const;

export function checkManifestSize(sizeBytes: number): void {
  if (sizeBytes > LIMITS.manifestBytes) {
    throw new ReelinError('limit_exceeded', 'The manifest is larger than the limit of 32 MiB.');
  }
}

export function checkSegmentCount(count: number): void {
  if (!(count <= LIMITS.segmentsPerTrack)) {
    throw new ReelinError('limit_exceeded', 'A track has more than the limit of 200,000 segments.');
  }
}

export function nestedTooDeep(): ReelinError {
  return new ReelinError(
    'limit_exceeded',
    `Playlists lead to more playlists past the limit of ${LIMITS.playlistDepth} levels.`,
  );
}
