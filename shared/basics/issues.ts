import type * as z from 'zod';

/** One line that names the first wrong field, and never repeats its value. */
export function describeIssue(error: z.ZodError): string {
  const [issue] = error.issues;
  const message = issue?.code === 'invalid_key' ? issue.issues[0]?.message : issue && plainly(issue);
  return [issue?.path.join('.').slice(0, 200), message].filter(Boolean).join(': ');
}

/** In place of zod's own wording. A schema's own message stays. */
function plainly(issue: z.core.$ZodIssue): string {
  if (!/^(Too|Invalid|Unrecognized) /.test(issue.message)) return issue.message;
  if (issue.code === 'invalid_value') return `expected one of: ${issue.values.join(', ')}`;
  if (issue.code === 'unrecognized_keys') return `there is no field “${issue.keys[0]?.slice(0, 100)}”`;
  if (issue.code !== 'too_small' && issue.code !== 'too_big') return issue.message;
  const unit = { string: ' characters', array: ' entries' }[issue.origin as string] ?? '';
  if (issue.code === 'too_big') return `may be at most ${issue.maximum}${unit}`;
  if (unit && issue.minimum === 1) return 'must not be empty';
  return `must be ${issue.inclusive ? 'at least' : 'more than'} ${issue.minimum}${unit}`;
}
