import type { Destination } from '../../../shared/automation/destination.ts';
import { hasCode } from '../../../shared/basics/errors.ts';
import { connectionFailure } from '../../../shared/fetching/failures.ts';
import { reportOf } from '../../../shared/jobs/error-report.ts';
import { redactText } from '../../../shared/text/redact.ts';
import { isPassing } from '../../queue/post-processing.ts';
import { type StoreFailure, storeFailure } from './store.ts';

/** By the name that S3 gives its error. */
const OF_S3: Record<string, string> = {
  InvalidAccessKeyId: 'does not know that access key',
  SignatureDoesNotMatch: 'refused the secret key',
  AccessDenied: 'does not let that key list, read and write in the bucket',
  NoSuchBucket: 'has no bucket of that name',
  RequestTimeTooSkewed: 'says that this computer’s clock is wrong',
  PermanentRedirect: 'has the bucket in another region',
  AuthorizationHeaderMalformed: 'has the bucket in another region',
};

const BY_STATUS: Record<number, string> = {
  401: 'refused the user or the password',
  403: 'does not let this user write there',
  404: 'has nothing at that address',
  405: 'does not offer WebDAV at that address',
  413: 'takes no file that large',
  501: 'does not offer WebDAV at that address',
  507: 'is full',
};

/** Puts what a library or the system has thrown into a sentence. */
export function explained(error: unknown, { kind, address, password }: Destination): StoreFailure {
  if (hasCode(error, 'destination_failed')) return storeFailure(error.message, isPassing(error), error.detail);
  const { name = '', code, syscall, path, status: webdavStatus, $metadata, message = '' } = Object(error);
  const detail = redactText(message, password ? [password] : []);
  if (kind === 'folder' || (path && syscall)) {
    const report = reportOf(error);
    const words =
      report.code === 'disk_full' ? 'Its disk is full.' : report.code === 'internal' ? detail : report.message;
    return storeFailure(words, report.code !== 'file_error' || code === 'EIO' || code === 'EEXIST');
  }
  const { hostname } = new URL(address);
  const status: number | undefined = webdavStatus ?? $metadata?.httpStatusCode;
  if (!status && !code)
    return storeFailure(`${hostname} does not answer as ${kind === 's3' ? 'S3' : 'WebDAV'} does.`, false, detail);
  if (!status) {
    const failure = connectionFailure(hostname, error);
    return storeFailure(failure.message, failure.code !== 'certificate', detail);
  }
  const reason = OF_S3[name] ?? (kind === 'webdav' ? BY_STATUS[status] : undefined) ?? 'answered with an error';
  const mayPass =
    (status >= 500 && status !== 501) ||
    [408, 412, 423, 429].includes(status) ||
    /BadDigest|RequestTimeout$/.test(name);
  return storeFailure(`${hostname} ${reason} (HTTP ${status}).`, mayPass, detail);
}
