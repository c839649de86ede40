import { type ErrorCode, type ErrorReport, ReelinError } from '../../../shared/basics/errors.ts';
import { reportOf } from '../../../shared/jobs/error-report.ts';

const STATUSES: Partial<Record<ErrorCode, number>> = {
  bad_request: 400,
  unauthorized: 401,
  forbidden: 403,
  site_blocked: 403,
  blocked_address: 403,
  job_not_found: 404,
  item_not_found: 404,
  unknown_command: 404,
  wrong_state: 409,
  name_taken: 409,
  key_reused: 409,
  too_large: 413,
  too_many_attempts: 429,
  internal: 500,
  file_error: 500,
  engine_unavailable: 503,
  tool_missing: 503,
  disk_full: 507,
};

const OF_FASTIFY: Record<string, [ErrorCode, string]> = {
  FST_ERR_CTP_BODY_TOO_LARGE: ['too_large', 'The body is larger than the limit of 1 MiB.'],
  FST_ERR_BAD_URL: ['bad_request', 'The path is not a valid URL.'],
};

/** The status and the one envelope of every refusal. A source that cannot be used is 422. */
export function failureOf(error: unknown): { status: number; body: { error: ErrorReport } } {
  const { code = '', statusCode = 500 } = Object(error);
  const known = OF_FASTIFY[code === 'bad_frame' ? 'FST_ERR_CTP_BODY_TOO_LARGE' : code];
  const own = known ?? (statusCode < 500 ? (['bad_request', 'The request could not be read.'] as const) : undefined);
  const report = reportOf(own ? new ReelinError(own[0], own[1]) : error);
  return {
    status: STATUSES[report.code] ?? 422,
    body: { error: report.code === 'internal' ? { ...report, detail: undefined } : report },
  };
}
