import { createRequire } from 'node:module';
import { join } from 'node:path';

/** Loads a part that is bundled apart, so that nothing else has to read its libraries. */
export function loadBundle<Exports>(name: string): Exports {
  const path = join(import.meta.dirname, `${name}.cjs`);
  return createRequire(path)(path);
}
