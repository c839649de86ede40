import { Check, CircleAlert, CircleCheck, Copy, Info } from 'lucide-preact';
import type { ComponentChildren, VNode } from 'preact';
import type { CallRecord } from '../endpoints/store.ts';
import { t } from '../platform/strings.ts';
import { usePassing } from './ask.ts';

interface IconButtonProps {
  label: string;
  isExpanded?: boolean;
  isDisabled?: boolean;
  onClick(): void;
  children: VNode;
}

export function IconButton({ label, isExpanded, isDisabled, onClick, children }: IconButtonProps): VNode {
  return (
    <button
      type="button"
      class="icon"
      aria-label={label}
      title={label}
      aria-expanded={isExpanded}
      disabled={isDisabled}
      onClick={onClick}
    >
      {children}
    </button>
  );
}

/** A command to type, with a button that copies it. */
export function CommandBox({ command, label = t('copyCommand') }: { command: string; label?: string }): VNode {
  const [isCopied, setCopied] = usePassing<boolean>(1500);
  return (
    <div class="command">
      <code>{command}</code>
      <IconButton
        label={isCopied ? t('copied') : label}
        onClick={() => navigator.clipboard.writeText(command).then(() => setCopied(true))}
      >
        {isCopied ? <Check /> : <Copy />}
      </IconButton>
    </div>
  );
}

export type Tone = 'good' | 'bad' | 'warning' | 'plain';

export function Note({ tone, children }: { tone: Tone; children: ComponentChildren }): VNode {
  return (
    <div class={`note ${tone}`} role={tone === 'bad' ? 'alert' : 'status'}>
      {tone === 'good' ? <CircleCheck /> : tone === 'plain' ? <Info /> : <CircleAlert />}
      <div>{children}</div>
    </div>
  );
}

/** An error in a sentence, with the tool's own words one click away. */
export function ErrorNote({ error }: { error?: { message: string; detail?: string } }): VNode | null {
  if (!error) return null;
  return (
    <Note tone="bad">
      {error.message}
      {error.detail && (
        <details>
          <summary>{t('originalMessage')}</summary>
          <pre>{error.detail}</pre>
        </details>
      )}
    </Note>
  );
}

export type Result = Pick<CallRecord, 'isOk' | 'message' | 'status' | 'elapsedMs' | 'reply'>;

export function failure(error: Error): Result {
  return { isOk: false, message: error.message };
}

/** How something turned out. For an endpoint, with the status, the time and the start of the reply. */
export function ResultNote({ result: { isOk, message, status, elapsedMs = 0, reply } }: { result: Result }): VNode {
  return (
    <Note tone={isOk ? 'good' : 'bad'}>
      {message} {status !== undefined && <span class="muted">{t('sendFigures', status, elapsedMs)}</span>}
      {reply && <pre class="reply">{reply}</pre>}
    </Note>
  );
}
