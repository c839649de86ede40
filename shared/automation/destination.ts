import * as z from 'zod';
import { nameSchema, webAddressSchema } from '../basics/fields.ts';

export const DESTINATION_KINDS = ['folder', 'webdav', 's3'] as const;

const text = z.string().trim().max(500);

export const destinationSchema = z.object({
  id: nameSchema,
  kind: z.enum(DESTINATION_KINDS),
  /** An absolute folder, the address of a WebDAV folder, or that of an S3 service. */
  address: z.string().trim().min(1).max(4096),
  /** The local copy goes once the other has been read back and found the same. */
  moves: z.boolean().optional(),
  /** For S3, the access key's id and its secret. */
  user: text.optional(),
  password: z.string().max(2000).optional(),
  bucket: text.optional(),
  prefix: text.optional(),
  region: text.optional(),
});

export const destinationViewSchema = destinationSchema.omit({ password: true }).extend({ hasPassword: z.boolean() });

export type Destination = z.infer<typeof destinationSchema>;
export type DestinationView = z.infer<typeof destinationViewSchema>;

/** Why this cannot be a server's destination, if it cannot. */
export function serverFault({
  kind,
  address,
  bucket = '',
  prefix = '',
  user,
  password,
}: Destination): string | undefined {
  if (!webAddressSchema.safeParse(address).success) return 'The address must start with http:// or https://.';
  const url = new URL(address);
  if (url.username || url.password || url.search || url.hash)
    return 'The address may hold no sign-in and no query. The user and the password have fields of their own.';
  if (kind === 'webdav') return password && !user ? 'A password needs its user.' : undefined;
  if (!/^[\w.-]{3,255}$/.test(bucket)) return 'S3 needs a bucket’s name, such as my-videos.';
  if (prefix.split('/').some((part) => /^\.+$/.test(part))) return 'The prefix may have no . or .. in it.';
  return user && password ? undefined : 'S3 needs an access key’s id and its secret.';
}
