/** One line of the doctor's report. */
export interface Check {
  name: string;
  /** A warning is something that only some users need. */
  level: 'ok' | 'warning' | 'problem';
  detail: string;
  fix?: string;
  /** What `--fix` does about it. */
  mend?(): unknown;
}
