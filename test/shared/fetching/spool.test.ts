import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { openSpool } from '../../../native-host/pipeline/task/spool.ts';
import { holds } from '../../support/property.ts';

const DAMAGE = {
  none: (bytes) => bytes,
  cut: (bytes, at) => bytes.subarray(0, at % (bytes.length + 1)),
  flipped: (bytes, at) => bytes.map((byte, index) => (index === at % bytes.length ? byte ^ 1 : byte)),
  zeroed: (bytes, at) => bytes.fill(0, at % (bytes.length + 1)),
};

test('whatever a crash does to the journal or the data, the spool gives only right segments, and goes on', () => {
  const contents = fc.array(fc.uint8Array({ minLength: 1, maxLength: 300 }), { minLength: 1, maxLength: 8 });
  const crash = fc.tuple(
    fc.constantFrom('segments.journal', 'segments.data'),
    fc.constantFrom(...Object.keys(DAMAGE)),
    fc.nat(),
  );
  return holds(
    fc.asyncProperty(contents, fc.array(crash, { minLength: 1, maxLength: 3 }), async (segments, crashes) => {
      const folder = mkdtempSync(join(tmpdir(), 'reelin-spool-'));
      let leastKept = 0;
      for (const [name, kind, at] of [...crashes, ['segments.data', 'none']]) {
        const spool = await openSpool(folder);
        expect(spool.size).toBeGreaterThanOrEqual(leastKept);
        const fill = segments.map(async (bytes, index) => {
          if (!spool.get(String(index)))
            spool.commit(String(index), { ...(await spool.write([Buffer.from(bytes)])), facts: {} });
          expect(await spool.readWhole(spool.get(String(index)))).toEqual(bytes);
        });
        await Promise.all(fill);
        await spool.close();
        writeFileSync(join(folder, name), DAMAGE[kind](readFileSync(join(folder, name)), at));
        // One flipped bit can join two lines, and no more.
        leastKept = { none: segments.length, flipped: segments.length - 2 }[kind] ?? 0;
      }
      rmSync(folder, { recursive: true });
    }),
    100,
  );
});
