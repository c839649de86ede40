import { reportOf } from '../../../shared/jobs/error-report.ts';
import { load } from './doors.ts';
import { program } from './program.ts';
import { EXIT, sayJson, warn } from './terminal.ts';

const isAsking = process.argv.length === 2 && process.stdin.isTTY && process.stdout.isTTY;
// A reader such as `head` may leave early.
process.stdout.on('error', () => process.exit());
(isAsking ? load('wizard').wizard() : program.parseAsync()).catch((error) => {
  const report = reportOf(error);
  if (process.argv.includes('--json')) sayJson({ error: report });
  warn(report.detail ? `${report.message}\n${report.detail.replace(/^/gm, '  ')}` : report.message);
  process.exit(report.code === 'bad_request' ? EXIT.usage : EXIT.failed);
});
