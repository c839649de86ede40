import { createHash } from 'node:crypto';
import type { Readable } from 'node:stream';
import { S3 } from '@aws-sdk/client-s3';
import type { Destination } from '../../../shared/automation/destination.ts';
import { contentTypeOf } from '../../library/send-file.ts';
import type { Agents, Store, Upload } from './store.ts';

const PART_BYTES = 32 * 1024 * 1024;
const MAX_PARTS = 10_000;

export function s3Store(destination: Destination, agents: Agents): Store {
  const { address, bucket: Bucket = '', prefix = '', region, user = '', password = '' } = destination;
  const { hostname } = new URL(address);
  process.env.AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED = 'true';
  const client = new S3({
    endpoint: address,
    region: region || /^s3[.-]([a-z]+-[a-z-]+-\d+)\./.exec(hostname)?.[1] || 'us-east-1',
    forcePathStyle: !hostname.endsWith('.amazonaws.com'),
    credentials: { accessKeyId: user, secretAccessKey: password },
    // Many services that are compatible know no checksum but Content-MD5.
    requestChecksumCalculation: 'WHEN_REQUIRED',
    responseChecksumValidation: 'WHEN_REQUIRED',
    requestHandler: agents,
    maxAttempts: 1,
    defaultsMode: 'legacy',
    expectContinueHeader: false,
  });
  const keyOf = (path: string[]): string => [...prefix.split('/').filter(Boolean), ...path].join('/');
  const objectAt = (path: string[]) => ({ Bucket, Key: keyOf(path) });

  const inParts = async (path: string[], upload: Upload, abortSignal: AbortSignal): Promise<void> => {
    const object = objectAt(path);
    const giveUp = (UploadId?: string): Promise<unknown> =>
      client.abortMultipartUpload({ ...object, UploadId }, { abortSignal: AbortSignal.timeout(3000) }).catch(() => {});
    // The parts of a try that was cut off would be kept, and paid for, for ever. Not every service can list them.
    const earlier = await client.listMultipartUploads({ Bucket, Prefix: object.Key }, { abortSignal }).catch(() => {});
    for (const { Key, UploadId } of earlier?.Uploads ?? []) if (Key === object.Key) await giveUp(UploadId);
    const ContentType = contentTypeOf(object.Key);
    const { UploadId } = await client.createMultipartUpload({ ...object, ContentType }, { abortSignal });
    const partBytes = Math.max(PART_BYTES, Math.ceil(upload.sizeBytes / MAX_PARTS));
    const Parts = [];
    try {
      for (let start = 0; start < upload.sizeBytes; start += partBytes) {
        const PartNumber: number = Parts.length + 1;
        const body = await bodyOf(upload, start, Math.min(start + partBytes, upload.sizeBytes));
        const { ETag } = await client.uploadPart({ ...object, UploadId, PartNumber, ...body }, { abortSignal });
        Parts.push({ PartNumber, ETag });
      }
      await client.completeMultipartUpload({ ...object, UploadId, MultipartUpload: { Parts } }, { abortSignal });
    } catch (error) {
      await giveUp(UploadId);
      throw error;
    }
  };
  return {
    locate: (path) => `s3://${Bucket}/${keyOf(path)}`,
    async sizeOf(path, abortSignal) {
      try {
        return (await client.headObject(objectAt(path), { abortSignal })).ContentLength;
      } catch (error) {
        const status = Object(error).$metadata?.httpStatusCode;
        if (status === 404) return undefined;
        // The answer to HEAD has no body. The same refusal of a listing says why.
        if (status < 500) await client.listObjectsV2({ Bucket, Prefix: keyOf(path), MaxKeys: 1 }, { abortSignal });
        throw error;
      }
    },
    read: async (path, abortSignal) => (await client.getObject(objectAt(path), { abortSignal })).Body as Readable,
    async write(path, upload, abortSignal) {
      if (upload.sizeBytes > PART_BYTES) return inParts(path, upload, abortSignal);
      const body = await bodyOf(upload, 0, upload.sizeBytes);
      await client.putObject({ ...objectAt(path), ContentType: contentTypeOf(keyOf(path)), ...body }, { abortSignal });
    },
    remove: async (path, abortSignal) => void (await client.deleteObject(objectAt(path), { abortSignal })),
  };
}

/** With its digest, the service refuses a body that has changed on the way. */
async function bodyOf({ open }: Upload, start: number, end: number) {
  const digest = createHash('md5');
  for await (const chunk of open({ start, end, counts: false })) digest.update(chunk);
  return { ContentMD5: digest.digest('base64'), ContentLength: end - start, Body: open({ start, end, counts: true }) };
}
