import { concatBytes } from '../../../shared/basics/bytes.ts';
import type { Decipher } from '../../../shared/segments/services.ts';

const BLOCK_BYTES = 16;

/** A larger batch makes fewer calls, each of which goes to another thread. */
const BATCH_BYTES = 512 * 1024;

/**
 * Web Crypto decrypts only whole messages, which end with their padding. So each batch gets a last block that decrypts
 * to nothing but padding, and a segment of any size takes little memory.
 */
export function webDecipher(keyBytes: Uint8Array, firstIv: Uint8Array): Decipher {
  const key = crypto.subtle.importKey('raw', new Uint8Array(keyBytes), 'AES-CBC', false, ['encrypt', 'decrypt']);
  let iv = new Uint8Array(firstIv);
  let held: Uint8Array[] = [];
  let heldBytes = 0;
  const decrypt = async (data: Uint8Array): Promise<Uint8Array> =>
    new Uint8Array(await crypto.subtle.decrypt({ name: 'AES-CBC', iv }, await key, new Uint8Array(data)));
  return {
    async update(chunk) {
      held.push(chunk);
      heldBytes += chunk.length;
      if (heldBytes < BATCH_BYTES) return new Uint8Array();
      const data = concatBytes(held);
      // The real last block has to stay for `finish`.
      const end = Math.floor((data.length - 1) / BLOCK_BYTES) * BLOCK_BYTES;
      const lastBlock = data.slice(end - BLOCK_BYTES, end);
      const padding = await crypto.subtle.encrypt({ name: 'AES-CBC', iv: lastBlock }, await key, new Uint8Array());
      const plain = await decrypt(concatBytes([data.subarray(0, end), new Uint8Array(padding)]));
      iv = lastBlock;
      held = [data.slice(end)];
      heldBytes = data.length - end;
      return plain;
    },
    finish: () => decrypt(concatBytes(held)),
  };
}
